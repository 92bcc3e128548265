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
                subject.lumped_text,
                usual,
            )
            for name, subject in subjects.items()
            if plan.at_rest
        }
    )
    benches = [(name, make(subject)) for make in plan.benches for name, subject in subjects.items()]
    # The slowest start first: those with the resistance of wires, then the last of a plan.
    in_order = benches[::-1]
    in_order.sort(key=lambda job: job[1].lumped or not subjects[job[0]].net_of)
    results = run_all(
        {
            (name, bench.name): _simulation(
                bench, subjects[name], usual, rest.get((name, _AT_REST))
            )
            for name, bench in in_order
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
    text = bench.design_text or (subject.lumped_text if bench.lumped else subject.text)
    levels = rest["op"] if rest else {}
    # A node that the lumped netlist lacks gets no guess, and follows from its neighbours.
    nets = {node.removeprefix(inner("")) for node in levels if node.startswith(inner(""))}
    net_of = {net: net for net in sorted(nets)} | ({} if bench.lumped else dict(subject.net_of))
    guess_v = {
        inner(node): float(levels[inner(net)][0])
        for node, net in net_of.items()
        if net in nets and "." not in net
    }
    settings = replace(settings, corner=bench.corner or settings.corner)
    return Simulation(bench.circuit, bench.analyses, text, settings, guess_v)
