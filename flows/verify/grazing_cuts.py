"""Contacts and vias that touch a conductor only at its edge. They may or may not connect."""

import numpy as np
import shapely

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.findings import more_places
from ecg2gds.pdk.connectivity import CUTS
from ecg2gds.pdk.wiring import Wiring


def grazing_cuts(wiring: Wiring) -> list[str]:
    """One sentence on all of them, if there are any."""
    places: list[tuple[float, float]] = []
    for cut, conductors, above in CUTS:
        cuts = wiring.layers[cut]
        bounds = shapely.bounds(cuts.shapes).reshape(-1, 4)
        centres = (bounds[:, :2] + bounds[:, 2:]) / 2
        for name in (*conductors, above):
            layer = wiring.layers[name]
            pieces, own = wiring.links(name, cut)
            shapes, own = layer.shapes[pieces - layer.first], own - cuts.first
            shapely.prepare(layer.shapes)
            # Nearly every cut has its centre on the conductor, which is quick to see.
            doubtful = np.flatnonzero(~shapely.contains_xy(shapes, *centres[own].T))
            grazing = doubtful[shapely.touches(shapes[doubtful], cuts.shapes[own[doubtful]])]
            places += map(tuple, centres[own[grazing]].tolist())
    if not places:
        return []
    where = position(*places[0]) + more_places(len(set(places)) - 1)
    return [
        f"a contact or via at {where} only touches the edge of a conductor, so it may or may not "
        "connect. Move it onto the conductor, or away from it"
    ]
