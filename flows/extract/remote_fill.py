"""The dummy fill that extraction leaves out. It can be most of a layout's shapes."""

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import METALS, POLY2

FILL_REACH_NM = 6000  # the field solver's windows see no further


def remote_fill(circuit: LayoutCircuit) -> set[int]:
    """The floating pieces of fill that are out of reach of every net but the supplies."""
    wiring, fill, signals = circuit.wiring, [], []
    is_alone = np.bincount(wiring.nets)[wiring.nets] == 1
    for layer in (POLY2, *METALS):
        pieces = wiring.layers[layer.name.lower()]
        boxes = {polygon.bbox() for polygon in circuit.layout.geometry(drawn(layer.fill)).each()}
        is_drawn_as_fill = [bool(boxes) and kdb.Polygon.bbox(p) in boxes for p in pieces.polygons]
        is_fill = is_alone[pieces.ids] & np.array(is_drawn_as_fill, dtype=bool)
        fill.append((pieces.ids[is_fill], pieces.shapes[is_fill]))
        signals.append(
            pieces.shapes[~is_fill & ~np.isin(wiring.nets[pieces.ids], [*circuit.supply_nets])]
        )
    ids, shapes = (np.concatenate(parts) for parts in zip(*fill, strict=True))
    near, _ = shapely.STRtree(np.concatenate(signals)).query(shapes, "dwithin", FILL_REACH_NM)
    return {*np.delete(ids, near).tolist()}
