"""A study from its start to its published folder, with as little done again as is safe."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import Cache, code_digest, digest, file_digest
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import Workspace, workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator, engine_for
from ecg2gds.flows.study.options import Block, Machines, Study
from ecg2gds.flows.verify.signoff import signoff_pdk
from ecg2gds.pdk.models import model_folder


def characterise(
    block: Block, study: Study, machines: Machines, out: str | Path, progress: Progress
) -> RunResult:
    with drafted(block, study, machines, out, progress) as (result, work):
        work.publish(block.owned)
    return result


@contextmanager
def drafted(
    block: Block, study: Study, machines: Machines, out: str | Path, progress: Progress
) -> Iterator[tuple[RunResult, Workspace]]:
    """Yield the result and the workspace that holds its files, which are not yet published."""
    plan, pdk, cache = block.planner(1), signoff_pdk(study.signoff), Cache(out)
    study.check(plan.spec)
    baseline = (
        Baseline.read(Path(study.baseline), block.name, study.tolerances)
        if study.baseline
        else None
    )
    settings = Settings(model_folder=pdk.model_folder if pdk else None)
    # A sign-off always runs the runsets, which no hash of ours covers.
    steps = Cache(None) if pdk else cache
    runs = Cache(None) if block.has_own_benches else steps
    with (
        closing(engine_for(machines.scheduler, machines.timeout_s)) as engine,
        workspace(out, block.name, block.subfolder) as work,
    ):
        layout_key = digest(code_digest(), block.name, block.identity)
        models = [file_digest(path) for path in sorted(model_folder(None).glob("*.ngspice"))]
        run_key = digest(
            layout_key, engine.identity, models, plan.spec, plan.stimulus, study, baseline
        )
        if stored := runs.get(run_key):
            progress("nothing has changed: taking the results from the cache")
            work.restore(stored[1])
            result: RunResult = replace(stored[0], folder=work.folder)
        else:
            # Extraction and plotting take seconds to import, which an unchanged rerun is spared.
            from ecg2gds.flows.study.measure_layout import evaluate, inspected

            simulator = Simulator(engine, cache, machines.jobs, progress)
            inspection = inspected(block, work, pdk, steps, layout_key, progress)
            result = evaluate(
                block, inspection, study, baseline, settings, simulator, work, progress
            )
            block.finish(work, result)
            if not simulator.had_crash:
                runs.put(run_key, (result, work.contents()))
            cache.prune()
        yield result, work
