"""Reading a layout with black boxes: cells that LVS compares by their pins alone.

The netlist's empty subcircuits are black boxes, and so are the foundry's I/O and SRAM cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile, Placement
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.verify.black_box_abstract import FOOTPRINT, drop_footprint, reduce_to_abstract
from ecg2gds.flows.verify.black_box_pins import BoxCell, BoxModel, connect_boxes
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.foundry_macros import pdk_name, verify_macros
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.wording import position, short_list
from ecg2gds.pdk import derived
from ecg2gds.pdk.libraries import is_foundry_macro


@dataclass
class BlackBoxes:
    """What was found in reading a layout's black boxes.

    `models` has each box whose cell is in the layout with all its pins, by its lower-case name.
    """

    models: dict[str, BoxModel] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def placed_macro_names(layout: LayoutFile) -> set[str]:
    """The PDK's names for the foundry macros that a layout places."""
    return {pdk_name(placement.cell.name) for placement in layout.placements(is_foundry_macro)}


def read_with_boxes(layout: LayoutFile, schematic: Schematic) -> tuple[LayoutCircuit, BlackBoxes]:
    """Read the layout's circuit, with each black box as one device."""
    netlist_boxes = {box.cell.lower(): box for box in schematic.black_boxes}

    def is_box(name: str) -> bool:
        return pdk_name(name) in netlist_boxes or is_foundry_macro(name)

    names = {placement.cell.name for placement in layout.placements(is_box)}
    placed_keys = set(map(pdk_name, names))
    boxes = BlackBoxes()
    boxes.unchecked += (
        f"{box.cell} is a black box, and the layout has no cell of that name. Give its netlist "
        "as a further file, or keep it as a cell in the layout"
        for key, box in netlist_boxes.items()
        if key not in placed_keys
    )
    if not names:
        return LayoutCircuit(layout), boxes
    _report_trust(layout, names, boxes)
    abstracted = layout.with_cells_redrawn(names, reduce_to_abstract)
    placements = abstracted.placements(lambda name: name in names)
    boxes.unchecked += _drawn_over_boxes(abstracted, names, placements)
    cells = _read_box_cells(abstracted, names, netlist_boxes, boxes)
    circuit = LayoutCircuit(abstracted.with_cells_redrawn(names, drop_footprint))
    placed = [
        cells[placement.cell.name].placed(placement, circuit)
        for placement in placements
        if placement.cell.name in cells
    ]
    # The foundry's rails and straps are joined inside a cell, or by the supply pads of a ring.
    macros = [box for box in placed if box.is_macro]
    circuit = circuit.joining(sites for box in macros for sites in box.pins.values())
    boxes.differences += connect_boxes(circuit, placed)
    return circuit, boxes


def _read_box_cells(
    abstracted: LayoutFile,
    names: set[str],
    netlist_boxes: Mapping[str, Instance],
    boxes: BlackBoxes,
) -> dict[str, BoxCell]:
    """Read the named cells, and add their models to `boxes`.

    A cell that lacks the label of a pin is left out, and reported as unchecked.
    """
    cells = {}
    for name in sorted(names):
        if box := netlist_boxes.get(pdk_name(name)):
            cell = BoxCell(abstracted.cell(name), box.cell, ports=list(box.nets))
        else:
            cell = BoxCell(abstracted.cell(name), name, ports=None)
        if cell.unlabelled:
            boxes.unchecked.append(
                f"{name} is a black box, but its cell in the layout has no label for "
                f"{short_list(cell.unlabelled)}. Label those pins in that cell, or give its netlist"
            )
        else:
            # Copies such as `name$1` share one model, since models are compared by identity.
            cell.model = boxes.models.setdefault(pdk_name(name), cell.model)
            cells[name] = cell
    return cells


def _report_trust(layout: LayoutFile, names: set[str], boxes: BlackBoxes) -> None:
    """Add to `boxes` which of the named cells are trusted, and which of them cannot be."""
    matches_pdk = verify_macros(layout)
    own = sorted(names - matches_pdk.keys())
    macros = sorted(names & matches_pdk.keys())
    genuine = [name for name in macros if matches_pdk[name] is True]
    altered = [name for name in macros if matches_pdk[name] is False]
    unknown = [name for name in macros if matches_pdk[name] is None]
    if own:
        boxes.notes.append(f"only the pins of these black boxes were compared: {short_list(own)}")
    if genuine:
        boxes.notes.append(
            f"these are the PDK's cells, taken as black boxes: {short_list(genuine)}"
        )
    if altered:
        boxes.unchecked.append(
            f"these differ from the PDK's cells of the same names: {short_list(altered)}. "
            "Replace them with the PDK's, or set PDK_ROOT to the release that they came from"
        )
    if unknown:
        boxes.unchecked.append(
            f"there is no PDK cell to verify these against: {short_list(unknown)}. "
            "Set PDK_ROOT to a gf180mcuD PDK that has their layouts"
        )


def _drawn_over_boxes(
    abstracted: LayoutFile, names: set[str], placements: Sequence[Placement]
) -> Iterator[str]:
    """A message for each box that has COMP, Poly2 or a contact drawn over its devices.

    Such shapes change devices that LVS does not compare.
    """
    without_boxes = abstracted.with_cells_redrawn(names, kdb.Cell.clear)
    silicon = without_boxes.geometry(derived.comp | derived.poly2 | derived.contact)
    for placement in placements:
        nearby = silicon.interacting(kdb.Region(placement.to_top_nm * placement.cell.bbox()))
        if nearby.is_empty():
            continue
        overlaps = nearby & region_of(placement.cell, FOOTPRINT).transformed(placement.to_top_nm)
        if not overlaps.is_empty():
            centre = next(overlaps.each()).bbox().center()
            yield (
                f"COMP, Poly2 or a contact is drawn over the black box {placement.cell.name} at "
                f"{position(centre.x, centre.y)}. Move it away, or give that cell's netlist"
            )
