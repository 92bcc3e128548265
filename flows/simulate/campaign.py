"""Running a plan's benches on several netlists, in parallel."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.simulate.bench import Bench, Measurement, Plan, Subject, inner
from ecg2gds.flows.simulate.deck import Analysis, Settings, Simulation
from ecg2gds.flows.simulate.ngspice import Ngspice, Results

type _Key = tuple[str, str]  # subject and bench

_AT_REST = "at_rest"


def measure_all(
    plan: Plan,
    subjects: Mapping[str, Subject],
    simulator: Ngspice,
    folder: Path,
    *,
    earlier: Path | None = None,
    jobs: int = 1,
    settings: Settings | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> dict[str, Measurement]:
    """Each run has the folder `SUBJECT/BENCH`. The first failure stops the others."""
    usual = settings or Settings()

    def run_all(simulations: Mapping[_Key, Simulation]) -> dict[_Key, Results]:
        with ThreadPoolExecutor(jobs) as pool:
            try:
                runs = {
                    pool.submit(
                        simulator.run,
                        simulation,
                        folder.joinpath(*key),
                        earlier and earlier.joinpath(*key),
                    ): key
                    for key, simulation in simulations.items()
                }
                for done, run in enumerate(as_completed(runs), 1):
                    run.result()
                    progress(
                        f"simulated {done} of {len(runs)}: {' '.join(runs[run]).replace('_', ' ')}"
                    )
            except BaseException:
                simulator.stop()
                raise
        return {key: run.result() for run, key in runs.items()}

    rest = run_all(
        {
            (name, _AT_REST): Simulation(
                plan.at_rest(subject),
                {"op": Analysis("op", ())},
                subject.lumped_text or subject.text,
                usual,
            )
            for name, subject in subjects.items()
            if plan.at_rest
        }
    )
    benches = [(name, make(subject)) for make in plan.benches for name, subject in subjects.items()]
    # Plans list their slowest benches last, so those start first.
    results = run_all(
        {
            (name, bench.name): _simulation(
                bench, subjects[name], usual, rest.get((name, _AT_REST))
            )
            for name, bench in reversed(benches)
        }
    )
    measurements = {name: Measurement() for name in subjects}
    for name, bench in benches:
        measurements[name].update(bench.measure(results[name, bench.name], measurements[name]))
        measurements[name].lumped += [bench.name.replace("_", " ")] * bench.lumped
    return measurements


def _simulation(
    bench: Bench, subject: Subject, settings: Settings, rest: Results | None
) -> Simulation:
    is_lumped = bench.lumped and subject.lumped_text is not None
    text = bench.design_text or (subject.lumped_text if is_lumped else None) or subject.text
    levels = rest["op"] if rest else {}
    nets = {net: net for device in subject.netlist.devices for net in device.nets} | dict(
        subject.net_of
    )
    guess_v = {
        inner(net if is_lumped else node): float(levels[inner(net)][0])
        for node, net in nets.items()
        if inner(net) in levels
    }
    settings = replace(settings, corner=bench.corner or settings.corner)
    return Simulation(bench.circuit, bench.analyses, text, settings, guess_v)
