"""Finding contacts and vias that touch a conductor only at its edge, and so may not connect."""

from collections.abc import Iterator

import numpy as np
import shapely

from ecg2gds.flows.verify.wording import more_places, position
from ecg2gds.pdk.connectivity import CUTS
from ecg2gds.pdk.wiring import Wiring


def abutting_cuts(wiring: Wiring) -> list[str]:
    """One message that covers all such cuts, or none if there are none."""
    centres_nm = list(_abutting_centres(wiring))
    if not centres_nm:
        return []
    where = position(*centres_nm[0]) + more_places(len(set(centres_nm)) - 1)
    return [
        f"a contact or via at {where} only touches the edge of a conductor, so it may or may not "
        "connect. Move it onto the conductor, or away from it"
    ]


def _abutting_centres(wiring: Wiring) -> Iterator[tuple[float, float]]:
    """The centre of a cut, once for each conductor that it touches without overlapping."""
    for cut_name, conductors_below, conductor_above in CUTS:
        cuts = wiring.layers[cut_name]
        bounds = shapely.bounds(cuts.shapes).reshape(-1, 4)
        centres = (bounds[:, :2] + bounds[:, 2:]) / 2
        for name in (*conductors_below, conductor_above):
            layer = wiring.layers[name]
            # These arrays have an entry for each conductor and cut that touch or overlap.
            piece_ids, cut_ids = wiring.links(name, cut_name)
            conductors = layer.shapes[piece_ids - layer.first]
            cut_indexes = cut_ids - cuts.first
            shapely.prepare(layer.shapes)
            # Nearly every cut has its centre on the conductor, which is quick to see.
            doubtful = np.flatnonzero(~shapely.contains_xy(conductors, *centres[cut_indexes].T))
            doubtful_cuts = cut_indexes[doubtful]
            only_touches = shapely.touches(conductors[doubtful], cuts.shapes[doubtful_cuts])
            yield from map(tuple, centres[doubtful_cuts[only_touches]].tolist())
