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
    """Each pair of a COMP polygon and a contact on it, and the area of each polygon."""

    polygons: Ids
    contacts: Ids
    areas: Sizes


def _whole_comps(wiring: Wiring, comp: kdb.Region) -> WholeComps:
    shapes = shapes_of(comp)
    return WholeComps(*wiring.layers["contact"].meeting(shapes), shapely.area(shapes))


def joined_by_comps(nets: Ids, comps: WholeComps) -> tuple[Ids, Ids]:
    """The net of each piece once every COMP joins its contacts, and the net of each COMP."""
    first_comp = int(nets.max()) + 1
    count = first_comp + len(comps.areas)
    joined = connected_groups(count, nets[comps.contacts], first_comp + comps.polygons)
    return joined[nets], joined[first_comp:]


def without(links: Iterable[tuple[str, str]], conductors: tuple[str, ...]) -> list[tuple[str, str]]:
    return [link for link in links if not set(link) & set(conductors)]


def _well_nets(wiring: Wiring) -> Ids:
    """No runset joins two wells through the substrate. That of October 2025 does not join them
    through Poly2, and the later ones do not through a channel."""
    return wiring.components((*without(WIRED, ("poly2",)), *WELL_TIES))


whole_ncomps = Lazy(_whole_comps, (traced, derived.ncomp))
well_nets = Lazy(_well_nets, (traced,))
