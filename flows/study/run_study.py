"""A study from start to finish, taking from the cache whatever has not changed."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import Cache, code_digest, digest, file_digest
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.workspace import Workspace, workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator, engine_for
from ecg2gds.flows.specs.conditions import corner_conditions, die_names
from ecg2gds.flows.study.committed_layout import warn_if_replacing_committed
from ecg2gds.flows.study.layout_source import GivenLayout
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.verify.signoff import signoff_pdk
from ecg2gds.pdk.models import model_folder

if TYPE_CHECKING:
    from ecg2gds.flows.extract.extraction import DrawnWiring
    from ecg2gds.flows.study.check_layout import CheckedLayout

type Views = tuple[Path, Schematic]  # the layout's path, and the schematic

_MOST_NAMES_SHOWN = 50


@dataclass(frozen=True)
class Packaging:
    """What a command adds around a study. `tapeout` fills the layout and writes further views.

    `prepare` may change the layout before it is checked. `finish` may add files, or refuse.
    """

    subfolder: str = ""
    further_files: tuple[str, ...] = ()
    prepare: Callable[[Workspace, Views], Views] = lambda _, views: views
    finish: Callable[[Workspace, RunResult], None] = lambda *_: None


def run_study(
    design: ResolvedDesign, options: StudyOptions, packaging: Packaging | None = None
) -> RunResult:
    """Run the study, and move its files into the design's output folder."""
    packaging = packaging or Packaging()
    with draft_study(design, options, packaging) as (result, work):
        warn_if_replacing_committed(work)
        work.publish((*design.source.result_files, *packaging.further_files))
    return result


@contextmanager
def draft_study(
    design: ResolvedDesign, options: StudyOptions, packaging: Packaging
) -> Iterator[tuple[RunResult, Workspace]]:
    """Yield the result and the workspace that holds its files, which are not yet published."""
    check_options(design, options)
    _refuse_overwriting_inputs(design, options, packaging)
    pdk = signoff_pdk(options.signoff)
    baseline = None
    if options.baseline:
        baseline = Baseline.read(Path(options.baseline), design.name, options.tolerances or {})
    with (
        simulator_for(options, is_needed=design.setup.has_benches) as simulator,
        workspace(options.out, design.name, packaging.subfolder) as work,
    ):
        yield _Study(design, options, packaging, pdk, baseline, simulator, work).result(), work


def check_options(design: ResolvedDesign, options: StudyOptions) -> None:
    """Refuse the options that this design cannot honour."""
    if (options.corners or options.monte_carlo or options.stress) and not design.setup.has_benches:
        raise InputError(
            f"{design.name} has no benches, so it has no corners, Monte Carlo or stress tests. "
            "Give the roles of its pins, or a bench"
        )
    names = die_names(options.monte_carlo)
    if options.corners:
        names += corner_conditions(design.setup.spec)
    if unknown := sorted(set(options.keep) - set(names)):
        raise UnknownNameError("corner or run", unknown[0], sorted(names)[:_MOST_NAMES_SHOWN])


def _refuse_overwriting_inputs(
    design: ResolvedDesign, options: StudyOptions, packaging: Packaging
) -> None:
    source = design.source
    if not isinstance(source, GivenLayout):
        return
    folder = Path(options.out, design.name, packaging.subfolder)
    results = {
        (folder / (design.name + entry if entry.startswith(".") else entry)).resolve()
        for entry in (*source.result_files, *packaging.further_files)
    }
    if inputs := [p for p in (source.layout.path, source.netlist_path) if p.resolve() in results]:
        raise InputError(f"{inputs[0]}: the results would overwrite it; choose another --out")


@contextmanager
def simulator_for(options: StudyOptions, *, is_needed: bool = True) -> Iterator[Simulator | None]:
    """Yield the simulator, here or on a cluster. A design without benches needs no ngspice."""
    if not is_needed:
        yield None
        return
    with closing(engine_for(options.scheduler, options.timeout_s)) as engine:
        yield Simulator(engine, Cache(options.out), options.jobs, options.progress)


@dataclass
class _Study:
    """One study under way. Its checks and its whole result are each cached."""

    design: ResolvedDesign
    options: StudyOptions
    packaging: Packaging
    pdk: FoundryPdk | None
    baseline: Baseline | None
    simulator: Simulator | None
    work: Workspace
    _views: Views | None = None

    def result(self) -> RunResult:
        # A sign-off always runs the runsets, which no hash of ours covers.
        cache = Cache(None if self.pdk else self.options.out)
        # Nor does a hash cover what a user's bench does. Its simulations are still cached.
        whole_runs = Cache(None) if self.design.setup.runs_users_code else cache
        layout_key = self._layout_key()
        run_key = self._run_key(layout_key)
        if stored := whole_runs.get(run_key):
            self.options.progress("nothing has changed: taking the results from the cache")
            stored_result, files = stored
            self.work.restore(files)
            result: RunResult = replace(stored_result, folder=self.work.folder)
            return result
        result = self._measured(cache, layout_key)
        self.packaging.finish(self.work, result)
        if not (self.simulator and self.simulator.had_crash):
            whole_runs.put(run_key, (result, self.work.contents()))
        Cache(self.options.out).prune()
        return result

    def _measured(self, cache: Cache, layout_key: str) -> RunResult:
        # Extraction and plotting take seconds to import, which an unchanged rerun is spared.
        from ecg2gds.flows.study.schematic_benches import simulating_ahead

        settings = Settings(model_folder=self.pdk.model_folder if self.pdk else None)
        if stored := cache.get(layout_key):
            self.options.progress(
                "the layout is unchanged: taking its checks and parasitics from the cache"
            )
            checked, files = stored
            self.work.restore(files)
        else:
            with simulating_ahead(self.design, self.options, settings) as wait_for_schematic:
                checked = self._checked_layout(cache)
                cache.put(layout_key, (checked, self.work.contents()))
                if checked.netlists:
                    wait_for_schematic()

        from ecg2gds.flows.study.measure_layout import Laboratory, measure_layout

        lab = Laboratory(self.options, settings, self.simulator, self.baseline)
        return measure_layout(self.design, checked, lab, self.work, partial(self._wiring, checked))

    def _wiring(self, checked: "CheckedLayout") -> "DrawnWiring":
        """Read the checked layout again. It is in the workspace, unless it is the user's own."""
        from ecg2gds.flows.extract.extraction import DrawnWiring
        from ecg2gds.flows.formats.layout_file import LayoutFile
        from ecg2gds.flows.verify.layout_circuit import LayoutCircuit

        assert checked.netlists
        path = self.work.file(".gds")
        layout = LayoutFile(path if path.exists() else self._opened()[0], self.design.source.top)
        return DrawnWiring.of(LayoutCircuit(layout), checked.netlists.extracted.netlist.ports)

    def _checked_layout(self, cache: Cache) -> "CheckedLayout":
        from ecg2gds.flows.study.check_layout import check_layout

        design, work = self.design, self.work
        path, schematic = self.packaging.prepare(work, self._opened())
        schematic = design.with_rail_volts(schematic)
        progress = self.options.progress
        return check_layout(design.source, path, schematic, work, self.pdk, progress, cache)

    def _opened(self) -> Views:
        if self._views is None:
            self._views = self.design.source.open(self.work, self.options.progress)
        return self._views

    def _layout_key(self) -> str:
        identity = self.design.source.identity
        if identity is None:
            self._opened()
            identity = [file_digest(self.work.file(suffix)) for suffix in (".gds", ".spice")]
        folder, volts = self.packaging.subfolder, self.design.rail_volts
        return digest(code_digest(), self.design.name, identity, folder, volts)

    def _run_key(self, layout_key: str) -> str:
        source = self.design.source
        shown = (source.summary, list(source.parameters.parameters()) if source.parameters else [])
        models = [file_digest(path) for path in sorted(model_folder(None).glob("*.ngspice"))]
        return digest(
            layout_key,
            shown,
            self.design.mirrored,
            self.design.setup.identity,
            self.options.identity,
            self.baseline,
            self.simulator.engine.identity if self.simulator else None,
            models,
        )
