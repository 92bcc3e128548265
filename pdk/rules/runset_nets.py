"""Nets as the foundry's DRC runsets see them, where that differs from the true ones."""

from collections.abc import Iterable
from typing import NamedTuple

import klayout.db as kdb
import shapely

from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import WELL_TIES, WIRED
from ecg2gds.pdk.expressions import Lazy
from ecg2gds.pdk.wiring import Ids, Sizes, Wiring, connected_groups, shapes_of, traced


class WholeComps(NamedTuple):
    """COMP polygons, not divided at their gates, and the contacts on them."""

    polygons: Ids  # `polygons[i]` is the index of the polygon under `contacts[i]`
    contacts: Ids
    areas: Sizes  # of each polygon


def _whole_comps(wiring: Wiring, comp: kdb.Region) -> WholeComps:
    shapes = shapes_of(comp)
    return WholeComps(*wiring.layers["contact"].meeting(shapes), shapely.area(shapes))


def joined_by_comps(nets: Ids, comps: WholeComps) -> tuple[Ids, Ids]:
    """Let each COMP join all its contacts. Return the new net of each piece and of each COMP."""
    # The graph's nodes are the old nets, followed by the COMPs.
    first_comp = int(nets.max()) + 1
    count = first_comp + len(comps.areas)
    joined = connected_groups(count, nets[comps.contacts], first_comp + comps.polygons)
    return joined[nets], joined[first_comp:]


def without(links: Iterable[tuple[str, str]], conductors: tuple[str, ...]) -> list[tuple[str, str]]:
    """Return the links that involve none of these conductors."""
    return [link for link in links if not set(link) & set(conductors)]


def _well_nets(wiring: Wiring) -> Ids:
    """Return each piece's net, counting only the connections that every runset sees.

    No runset joins two wells through the substrate. That of October 2025 does not join them through
    Poly2, and the later ones do not through a channel.
    """
    return wiring.components((*without(WIRED, ("poly2",)), *WELL_TIES))


whole_ncomps = Lazy(_whole_comps, (traced, derived.ncomp))
well_nets = Lazy(_well_nets, (traced,))
