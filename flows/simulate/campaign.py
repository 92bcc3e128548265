"""Running a plan's benches on several netlists, in parallel."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.simulate.bench import Bench, Measurement, Plan, Subject
from ecg2gds.flows.simulate.deck import Settings, Simulation
from ecg2gds.flows.simulate.ngspice import Ngspice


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
    benches = [(name, make(subject)) for name, subject in subjects.items() for make in plan.benches]
    with ThreadPoolExecutor(jobs) as pool:
        try:
            # The last bench of the last subject is the slowest, so it starts first.
            runs = {
                (name, bench.name): pool.submit(
                    simulator.run,
                    _simulation(bench, subjects[name], settings or Settings()),
                    folder / name / bench.name,
                    earlier and earlier / name / bench.name,
                )
                for name, bench in reversed(benches)
            }
            titles = {run: " ".join(key).replace("_", " ") for key, run in runs.items()}
            for done, run in enumerate(as_completed(titles), 1):
                run.result()
                progress(f"simulated {done} of {len(runs)}: {titles[run]}")
        except BaseException:
            simulator.stop()
            raise
    measurements = {name: Measurement() for name in subjects}
    for name, bench in benches:
        measurements[name].update(
            bench.measure(runs[name, bench.name].result(), measurements[name])
        )
        measurements[name].lumped += [bench.name.replace("_", " ")] * bench.lumped
    return measurements


def _simulation(bench: Bench, subject: Subject, settings: Settings) -> Simulation:
    text = subject.lumped_text if bench.lumped and subject.lumped_text else subject.text
    return Simulation(
        bench.circuit,
        bench.analyses,
        text,
        replace(settings, corner=bench.corner or settings.corner),
    )
