"""Placeholders for the identification cells, whose contents the shuttle's precheck draws."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import shapes_on
from ecg2gds.pdk.chip_on_board import IDENTIFICATION_MARKS, UPRIGHT_CELLS, identification_boxes_um
from ecg2gds.pdk.layers import DBU_UM, PR_BNDRY


def add_identification_cells(top: kdb.Cell, slot: str) -> list[kdb.Box]:
    """Place the four, each with its outline and fill marks, and return their boxes on the die."""
    boxes = []
    for name, box_um in identification_boxes_um(slot).items():
        box = kdb.DBox(*box_um).to_itype(DBU_UM)
        if name in UPRIGHT_CELLS:
            place = kdb.Trans(kdb.Trans.R270, box.left, box.top)
        else:
            place = kdb.Trans(box.left, box.bottom)
        cell = top.layout().create_cell(name)
        for layer in (PR_BNDRY, *IDENTIFICATION_MARKS[name]):
            shapes_on(cell, layer).insert(place.inverted() * box)
        top.insert(kdb.CellInstArray(cell.cell_index(), place))
        boxes.append(box)
    return boxes
