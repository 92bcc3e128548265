"""A whole die for the shuttle: drawn, prechecked, compared, and simulated from its pads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecg2gds.flows.designs.loading import DesignSource
from ecg2gds.flows.extract.extraction import extract, extracted_text
from ecg2gds.flows.formats.config import read_toml
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.precheck import PrecheckResult, check_die, slot_named
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.report.viewer import viewer_data
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.files import write_json, write_text
from ecg2gds.flows.runtime.workspace import DRC_RUNSET, MANIFEST, Workspace, workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.study.check_layout import CheckedLayout
from ecg2gds.flows.study.measure_layout import Laboratory, measure_layout
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import check_options, simulator_for
from ecg2gds.flows.tapeout.bonding import pad_table, write_bonding_diagram
from ecg2gds.flows.tapeout.die_lvs import compare_die
from ecg2gds.flows.tapeout.die_macros import Macro, macros_of
from ecg2gds.flows.tapeout.die_netlist import die_spice
from ecg2gds.flows.tapeout.floorplan import draw_die
from ecg2gds.flows.tapeout.from_pads import from_pads
from ecg2gds.flows.tapeout.manifest import refuse_unless_passed, write_manifest
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_map import Pinout
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.signoff import signoff_pdk
from ecg2gds.pdk.layers import METAL5


@dataclass(frozen=True)
class DieResult:
    """`pads` gives each pin's site, and `front_ends` each one's figures from its bond pads.

    `cob` says whether the die is made for the shuttle's chip-on-board service.
    """

    gds: Path
    slot: str
    precheck: PrecheckResult
    lvs: LvsResult
    pads: Mapping[str, str]
    front_ends: Mapping[str, RunResult]
    cob: bool = False

    @property
    def status(self) -> Status:
        figures = (result.status for result in self.front_ends.values())
        return overall((self.precheck.status, self.lvs.status, *figures))

    def to_json(self) -> dict[str, object]:
        keys = ("design", "status", "parameters", "limits")
        return {
            "format": 1,
            "design": self.gds.stem,
            "slot": self.slot,
            "cob": self.cob,
            "status": self.status,
            "checks": {"precheck": self.precheck.status, "lvs": self.lvs.status},
            "signoff": {"drc": runset.status} if (runset := self.precheck.drc.runset) else {},
            "pads": dict(self.pads),
            "front_ends": {
                label: {key: r.to_json()[key] for key in keys}
                for label, r in self.front_ends.items()
            },
        }


@takes_study_options
def tapeout_die(
    names: DesignSource | Sequence[DesignSource],
    slot: str,
    parameters: Mapping[str, object] | None = None,
    *,
    pads: str | Path | Mapping[str, str] | None = None,
    cob: bool = False,
    **options: Any,
) -> DieResult:
    """Write `out/NAME/die_SLOT`. `pads` maps pins to sites, or is such a file.

    With `cob`, the die is for the shuttle's chip-on-board service: every site has a pad, the
    supplies are on the board's sites for them, and the identification cells are in place.

    Raises `CheckFailedError`, and writes nothing, if the precheck or LVS fails.
    """
    study = StudyOptions(**options)
    out, progress = study.out, study.progress
    is_several = isinstance(names, Sequence) and not isinstance(names, str)
    guests = macros_of(names if is_several else [names], parameters or {}, study)  # type: ignore
    slot_named(slot)
    asked = read_toml(Path(pads)) if isinstance(pads, str | Path) else dict(pads or {})
    asked = inner if isinstance(inner := asked.get("pads"), dict) and len(asked) == 1 else asked
    pinout = Pinout(slot, asked, cob)
    pinout.check(sorted({pin for guest in guests for pin in guest.pins.values()}))
    for guest in guests:
        check_options(guest.design, study)
    cells, pdk, name = (
        PadCells(),
        signoff_pdk(study.signoff),
        "_".join(guest.label for guest in guests),
    )
    with simulator_for(study) as simulator, workspace(out, name, f"die_{slot}") as home:
        work = replace(home, name=f"{name}_die")
        progress("placing, routing and filling the die")
        plan = draw_die(work.name, guests, pinout, cells)
        gds, boxes, sites = write_layout(plan.top, work.file(".gds")), plan.boxes, plan.pin_sites
        write_text(work.file(".spice"), die_spice(plan, cells))
        write_text(work.file(".pads.csv"), pad_table(plan, cells))
        write_bonding_diagram(plan, cells, work.file(".bonding.svg"))

        # From here on the die and its netlist are read from their files.
        die = DieFile(gds, None)
        precheck = check_die(die, slot, pdk, work, progress, cob=cob)
        refuse_unless_passed("the precheck", precheck.status, precheck.faults)
        write_json(work.file(".precheck.json"), precheck.to_json())
        progress("comparing with the schematic, from the bond pads inward")
        lvs, circuit, net_names = compare_die(
            die, work.file(".spice"), cells, work.file(".core.gds")
        )
        refuse_unless_passed("LVS", lvs.status, lvs.faults)
        progress("extracting parasitics")
        extracted = extract(circuit, (*sites,), net_names=net_names)
        shown = _with_ring(work.file(".core.gds"), die)
        write_picture(shown, work.file(".png"), names_outward=True)
        seen = CheckedLayout(
            precheck.drc, lvs, (0, 0), (), file_digest(gds), viewer_data(shown), None
        )
        work.file(".core.gds").unlink()
        results = {}
        for guest in guests:
            own = Workspace(
                guest.design.name,
                work.folder / guest.label,
                work.subfolder(guest.label),
                is_kept=True,
            )
            netlists = from_pads(guest, boxes[guest], extracted, cells)
            write_text(own.file(".pex.spice"), extracted_text(netlists.extracted))
            own.file(".png").write_bytes(work.file(".png").read_bytes())
            inspection = replace(
                seen, size_um=_size_um(guest), ports=(*guest.pins.values(),), netlists=netlists
            )
            settings = Settings(model_folder=pdk.model_folder if pdk else None)
            lab = Laboratory(study, settings, simulator, traces_parasitics=False)
            on_die = _on_die(guest.design, cells, netlists.extracted.net_of)
            results[guest.label] = measure_layout(on_die, inspection, lab, own)
        result = DieResult(
            work.folder / gds.name,
            slot,
            precheck,
            lvs,
            {pin: site.name for pin, site in sites.items()},
            results,
            cob,
        )
        write_manifest(work, result.to_json())
        work.publish((MANIFEST, DRC_RUNSET, *results))
    return result


def _with_ring(core: Path, die: DieFile) -> LayoutFile:
    """For pictures: of the pad ring and the seal ring, only the top metal."""
    _layout, top = open_layout(core, None)
    shapes_on(top, METAL5).insert(region_of(die.top, METAL5).merged())
    return LayoutFile(write_layout(top, core))


def _size_um(guest: Macro) -> tuple[float, float]:
    from ecg2gds.cells.component import component_of

    box = component_of(guest.cell).dbbox()
    return round(box.width(), 3), round(box.height(), 3)


def _on_die(design: ResolvedDesign, cells: PadCells, nets: Mapping[str, str]) -> ResolvedDesign:
    method = (
        "Post-layout figures are from the bond pads of the die. They include its wires, fill and "
        f"ESD protection, each analog pad's diodes, and {cells.metal_ff:.0f} fF for its metal as "
        "parallel plates. The pad's diodes go to this front end's own supply. There are no bond "
        "wires, rail clamps or other front ends. Of the pad ring, the picture has the top metal."
    )
    setup = replace(design.setup, notes=(method, *design.setup.notes))
    mirrored = [pair for pair in design.mirrored if set(pair) <= nets.keys()]
    return replace(design, setup=setup, mirrored=mirrored)
