"""A whole die for the shuttle: drawn, prechecked, compared, and simulated from its pads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ecg2gds.flows.benches.net_names import flat_name
from ecg2gds.flows.designs.loading import DesignSource
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.extract.extraction import DrawnWiring, extract, extracted_text
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.precheck import PrecheckResult, check_die, slot_named
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.report.viewer import viewer_data
from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.files import write_json, write_text
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import DRC_RUNSET, MANIFEST, Workspace, workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.study.check_layout import CheckedLayout
from ecg2gds.flows.study.committed_layout import warn_if_replacing_committed
from ecg2gds.flows.study.layout_source import GivenLayout
from ecg2gds.flows.study.measure_layout import Laboratory, measure_layout
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import check_options, simulator_for
from ecg2gds.flows.tapeout.bonding import pad_table, write_bonding_diagram
from ecg2gds.flows.tapeout.die_lvs import compare_die
from ecg2gds.flows.tapeout.die_macros import Macro, macros_of
from ecg2gds.flows.tapeout.die_netlist import die_spice
from ecg2gds.flows.tapeout.floorplan import Floorplan, draw_die
from ecg2gds.flows.tapeout.from_pads import from_pads
from ecg2gds.flows.tapeout.manifest import refuse_unless_passed, write_manifest
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_map import PadMapSource, Pinout, read_pad_map
from ecg2gds.flows.tapeout.protected_macro import ProtectedMacro, protect
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.signoff import signoff_pdk
from ecg2gds.pdk.layers import METAL5

_SUMMARY_KEYS = ("design", "status", "parameters", "limits", "stress")


@dataclass(frozen=True)
class DieResult:
    """A die that has passed the precheck and LVS.

    Attributes:
        gds: The file to submit.
        slot: The shuttle's slot.
        precheck: The result of the precheck.
        lvs: The result of LVS, from the bond pads inward.
        pads: The site of each pin.
        front_ends: Each design's result by its label, with its figures from the bond pads.
        cob: Whether the die is made for the shuttle's chip-on-board service.
        notes: Sentences on how the pins were wired, such as which have an ESD resistor.
    """

    gds: Path
    slot: str
    precheck: PrecheckResult
    lvs: LvsResult
    pads: Mapping[str, str]
    front_ends: Mapping[str, RunResult]
    cob: bool = False
    notes: Sequence[str] = ()

    @property
    def status(self) -> Status:
        figures = (result.status for result in self.front_ends.values())
        return overall((self.precheck.status, self.lvs.status, *figures))

    def to_json(self) -> dict[str, object]:
        runset = self.precheck.drc.runset
        documents = {label: result.to_json() for label, result in self.front_ends.items()}
        return {
            "format": 1,
            "design": self.gds.stem,
            "slot": self.slot,
            "cob": self.cob,
            "status": self.status,
            "checks": {"precheck": self.precheck.status, "lvs": self.lvs.status},
            "signoff": {"drc": runset.status} if runset else {},
            "pads": dict(self.pads),
            "front_ends": {
                label: {key: document[key] for key in _SUMMARY_KEYS}
                for label, document in documents.items()
            },
        }


@takes_study_options
def tapeout_die(
    names: DesignSource | Sequence[DesignSource],
    slot: str,
    parameters: Mapping[str, object] | None = None,
    *,
    pads: PadMapSource | None = None,
    cob: bool = False,
    **options: Any,
) -> DieResult:
    """Put one design or several on a die, and write it to `out/NAME/die_SLOT`.

    Each is given as to `tapeout_macro`. `pads` maps pins to sites, or is a TOML file that does.
    With `cob`, the die is for the shuttle's chip-on-board service: every site has a pad, the
    supplies are on the board's sites for them, and the identification cells are in place.

    Raises `CheckFailedError`, and writes nothing, if the precheck or LVS fails.
    """
    study = StudyOptions(**options)
    macros = _checked_macros(names, parameters or {}, study)
    slot_named(slot)
    pinout = Pinout(slot, read_pad_map(pads), cob, macros[0].ring)
    pinout.check(sorted({pin for macro in macros for pin in macro.pins.values()}))
    name, subfolder = "_".join(macro.label for macro in macros), f"die_{slot}"
    _refuse_inputs_in(Path(study.out, name, subfolder), macros)
    baseline = None
    if study.baseline:
        baseline = Baseline.read(
            Path(study.baseline), macros[0].design.name, study.tolerances or {}
        )
    cells, pdk = PadCells(), signoff_pdk(study.signoff)
    has_benches = any(macro.design.setup.has_benches for macro in macros)
    with (
        simulator_for(study, is_needed=has_benches) as simulator,
        workspace(study.out, name, subfolder) as home,
    ):
        work = replace(home, name=f"{name}_die")
        plan = _write_die(macros, pinout, cells, work, study)
        checked = _check_die(plan, cells, pdk, work, study.progress)
        settings = Settings(model_folder=pdk.model_folder if pdk else None)
        lab = Laboratory(study, settings, simulator, baseline, traces_parasitics=False)
        result = DieResult(
            gds=work.folder / work.file(".gds").name,
            slot=slot,
            precheck=checked.precheck,
            lvs=checked.layout.lvs,
            pads={pin: site.name for pin, site in plan.pin_sites.items()},
            front_ends={
                placed.macro.label: _measure(placed, plan, checked, cells, lab, work)
                for placed in plan.boxes
            },
            cob=cob,
            notes=tuple(_die_notes(plan)),
        )
        write_manifest(work, result.to_json())
        warn_if_replacing_committed(work)
        work.publish((MANIFEST, DRC_RUNSET, *result.front_ends))
    return result


def _checked_macros(
    names: DesignSource | Sequence[DesignSource],
    parameters: Mapping[str, object],
    study: StudyOptions,
) -> list[Macro]:
    """Resolve the designs, and refuse any option that they cannot honour."""
    if isinstance(names, str) or not isinstance(names, Sequence):
        names = [names]
    if len(names) > 1 and study.spec is not None:
        raise InputError(
            "--spec is for one design. With several, give each a Design with its pins and limits"
        )
    if len(names) > 1 and study.baseline is not None:
        raise InputError("--baseline holds the figures of one design, and this die has several")
    macros = macros_of(names, parameters, study)
    for macro in macros:
        check_options(macro.design, study)
    return macros


def _refuse_inputs_in(folder: Path, macros: Sequence[Macro]) -> None:
    sources = [macro.design.source for macro in macros]
    given = [source for source in sources if isinstance(source, GivenLayout)]
    paths = [path for source in given for path in (source.layout.path, source.netlist_path)]
    if inside := [path for path in paths if path.resolve().is_relative_to(folder.resolve())]:
        raise InputError(f"{inside[0]}: the results could overwrite it; choose another --out")


def _write_die(
    macros: Sequence[Macro], pinout: Pinout, cells: PadCells, work: Workspace, study: StudyOptions
) -> Floorplan:
    """Draw the die, and write its layout, its netlist, its pad table and its bonding diagram."""
    study.progress("adding ESD protection")
    protected = [protect(macro, Path(study.out)) for macro in macros]
    study.progress("placing, routing and filling the die")
    plan = draw_die(work.name, protected, pinout, cells)
    write_layout(plan.top, work.file(".gds"))
    write_text(work.file(".spice"), die_spice(plan, cells))
    write_text(work.file(".pads.csv"), pad_table(plan, cells))
    write_bonding_diagram(plan, cells, work.file(".bonding.svg"))
    return plan


@dataclass(frozen=True)
class _CheckedDie:
    """What was read from the die's files. `layout` lacks what differs from macro to macro."""

    precheck: PrecheckResult
    layout: CheckedLayout
    extracted: Parasitics
    circuit: LayoutCircuit


def _check_die(
    plan: Floorplan, cells: PadCells, pdk: FoundryPdk | None, work: Workspace, progress: Progress
) -> _CheckedDie:
    """Read the die and its netlist from their files, and refuse a die that fails a check."""
    die, pinout = DieFile(work.file(".gds"), None), plan.pinout
    precheck = check_die(die, pinout.slot, pdk, work, progress, cob=pinout.cob)
    refuse_unless_passed("the precheck", precheck.status, precheck.faults)
    write_json(work.file(".precheck.json"), precheck.to_json())

    progress("comparing with the schematic, from the bond pads inward")
    volts = {pin: v for placed in plan.boxes for pin, v in placed.macro.stated_volts.items()}
    core = work.file(".core.gds")
    lvs, circuit, net_names = compare_die(die, work.file(".spice"), cells, core, pinout.ring, volts)
    refuse_unless_passed("LVS", lvs.status, lvs.faults)

    progress("extracting parasitics")
    extracted = extract(circuit, tuple(plan.pin_sites), net_names=net_names)
    shown = _with_top_metal(core, die)
    write_picture(shown, work.file(".png"), names_outward=True)
    layout = CheckedLayout(
        drc=precheck.drc,
        lvs=lvs,
        size_um=(0, 0),
        ports=(),
        gds_sha256=file_digest(die.path),
        viewer=viewer_data(shown),
        netlists=None,
    )
    core.unlink()
    return _CheckedDie(precheck, layout, extracted, circuit)


def _with_top_metal(core: Path, die: DieFile) -> LayoutFile:
    """Add the top metal of the pad ring and the seal ring to the core, for pictures."""
    _layout, top = open_layout(core, None)
    shapes_on(top, METAL5).insert(region_of(die.top, METAL5).merged())
    return LayoutFile(write_layout(top, core))


def _measure(
    placed: ProtectedMacro,
    plan: Floorplan,
    checked: _CheckedDie,
    cells: PadCells,
    lab: Laboratory,
    work: Workspace,
) -> RunResult:
    """Simulate one macro from its pads if it has benches, and write its folder of reports."""
    macro = placed.macro
    own = Workspace(
        macro.design.name, work.folder / macro.label, work.subfolder(macro.label), is_kept=True
    )
    netlists = from_pads(placed, plan.boxes[placed], checked.extracted, cells)
    write_text(own.file(".pex.spice"), extracted_text(netlists.extracted))
    own.file(".png").write_bytes(work.file(".png").read_bytes())
    pins = tuple(dict.fromkeys(macro.pins.values()))
    layout = replace(checked.layout, size_um=placed.size_um, ports=pins, netlists=netlists)
    read_wiring = partial(DrawnWiring.of, checked.circuit, tuple(plan.pin_sites))
    design = _design_on_die(placed, cells, netlists.extracted)
    return measure_layout(design, layout, lab, own, read_wiring)


def _design_on_die(
    placed: ProtectedMacro, cells: PadCells, extracted: Parasitics
) -> ResolvedDesign:
    """Add the die's notes to a design, and spell its mirrored nets as the die's netlist does."""
    design = placed.macro.design
    method = (
        "Post-layout figures are from the bond pads of the die. They include its wires, fill and "
        f"ESD protection, each analog pad's diodes, and {cells.metal_ff:.0f} fF for its metal as "
        "parallel plates. The pad's diodes go to this front end's own supply. There are no bond "
        "wires, rail clamps or other front ends. Of the pad ring, the picture has the top metal."
    )
    notes = (method, *_wiring_notes(placed), *design.setup.notes)
    nets = {net.lower() for net in extracted.net_of.values()}
    mirrored = []
    for pair in design.mirrored:
        first, second = (net if net.lower() in nets else flat_name(net) for net in pair)
        # Of a generator's own pairs, those inside a series of resistors have lost their names.
        if pair not in design.source.mirrored or nets.issuperset((first, second)):
            mirrored.append((first, second))
    return replace(design, setup=replace(design.setup, notes=notes), mirrored=mirrored)


def _die_notes(plan: Floorplan) -> Iterator[str]:
    for placed in plan.boxes:
        if pins := [placed.macro.pins[port] for port in placed.guarded]:
            yield f"These pins reach a gate or a MIM, and have an ESD resistor: {', '.join(pins)}."
        yield from _wiring_notes(placed)


def _wiring_notes(placed: ProtectedMacro) -> Iterator[str]:
    """Say which ports share a pad, and which have a weak way out of a user's layout."""
    ports_by_pin = defaultdict[str, list[str]](list)
    for port, pin in placed.macro.pins.items():
        ports_by_pin[pin].append(port)
    for pin, ports in ports_by_pin.items():
        if len(ports) > 1:
            yield f"{' and '.join(ports)} are joined on the die, and share the pad of {pin}."
    yield from placed.notes
