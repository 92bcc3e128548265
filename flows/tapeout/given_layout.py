"""A user's finished layout, read so that it can be filled or placed on a die."""

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.runtime.workspace import workspace
from ecg2gds.flows.study.checks import check_both
from ecg2gds.flows.tapeout.manifest import refuse_unless_passed
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.layers import DBU_UM


def editable_copy(file: LayoutFile) -> tuple[kdb.Layout, kdb.Cell]:
    """Read the file again, with a unit of 1 nm and with its pins' labels in its top cell."""
    if place := next(file.finer_than_nm(), None):
        raise InputError(
            f"{file.path}: an edge at {position(place.left, place.bottom)} is off the grid, and "
            "would move if the layout were saved with the shuttle's unit of 1 nm"
        )
    layout, top = open_layout(file.path, file.name)
    if abs(layout.dbu - DBU_UM) > 1e-9:
        layout.transform(kdb.ICplxTrans(layout.dbu / DBU_UM))
        layout.dbu = DBU_UM
    _lift_labels(file, top)
    _remove_empty_shapes(layout)
    return layout, top


def _lift_labels(file: LayoutFile, top: kdb.Cell) -> None:
    """A top cell that only frames another takes that one's labels, but not once it has fill too."""
    layout = top.layout()
    own_texts: set[str] = set()
    for index in layout.layer_indexes():
        texts = top.shapes(index).each(kdb.Shapes.STexts)
        own_texts.update(text.text_string.strip() for text in texts if _is_utf8(text))
    for label in file.labels():
        if label.text not in own_texts:
            text = kdb.Text(label.text, label.x_nm, label.y_nm)
            top.shapes(layout.layer(*label.gds)).insert(text)


def _remove_empty_shapes(layout: kdb.Layout) -> None:
    """A shape without area puts nothing on a mask, but the shuttle refuses a die that has one."""
    for cell in layout.each_cell():
        for index in layout.layer_indexes():
            shapes = cell.shapes(index)
            suspects = [shape for shape in shapes.each(kdb.Shapes.SRegions) if not shape.area()]
            for shape in suspects:
                # The two halves of an outline that crosses itself may only cancel in the sum.
                if not kdb.Region(shape.polygon).merged(False, 1).area():
                    shapes.erase(shape)


def _is_utf8(text: kdb.Shape) -> bool:
    try:
        return isinstance(text.text_string, str)
    except (UnicodeDecodeError, RuntimeError):
        return False


def verified_circuit(
    file: LayoutFile, schematic: Schematic
) -> tuple[LayoutCircuit, dict[int, str]]:
    """Refuse a layout that fails DRC or LVS as it stands, naming places in its own coordinates.

    Return its circuit, and the netlist's name for each net.
    """
    circuit = LayoutCircuit(file)
    with workspace(None, file.file_name) as scratch:
        drc, lvs, net_names = check_both(circuit, schematic, scratch, None)
    refuse_unless_passed(f"DRC of {file.path.name}", drc.status, drc.faults)
    refuse_unless_passed(f"LVS of {file.path.name}", lvs.status, lvs.faults)
    return circuit, net_names
