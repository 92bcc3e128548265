"""Finding the dummy fill that extraction can leave out. It may be most of a layout's shapes."""

import numpy as np
import shapely

from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import METALS, POLY2

FILL_REACH_NM = 6000  # the field solver's windows see no further


def remote_fill(circuit: LayoutCircuit) -> set[int]:
    """The floating pieces of fill that are out of reach of every net but the supplies."""
    wiring = circuit.wiring
    is_floating = np.bincount(wiring.nets)[wiring.nets] == 1  # the only piece of its net
    supply_nets = list(circuit.supply_nets)
    fill_ids, fill_shapes, signal_shapes = [], [], []
    for layer in (POLY2, *METALS):
        pieces = wiring.layers[layer.name.lower()]
        fill_boxes = {each.bbox() for each in circuit.layout.geometry(drawn(layer.fill)).each()}
        is_fill = np.zeros(pieces.count, dtype=bool)
        if fill_boxes:
            is_fill[:] = [polygon.bbox() in fill_boxes for polygon in pieces.polygons]
            is_fill &= is_floating[pieces.ids]
        is_supply = np.isin(wiring.nets[pieces.ids], supply_nets)
        fill_ids.append(pieces.ids[is_fill])
        fill_shapes.append(pieces.shapes[is_fill])
        signal_shapes.append(pieces.shapes[~is_fill & ~is_supply])
    signals = shapely.STRtree(np.concatenate(signal_shapes))
    near_signals, _ = signals.query(np.concatenate(fill_shapes), "dwithin", FILL_REACH_NM)
    return set(np.delete(np.concatenate(fill_ids), near_signals).tolist())
