"""The rules for native-threshold NMOS transistors, which the layer NAT marks."""

from itertools import combinations, product

import klayout.db as kdb

from ecg2gds.pdk.connectivity import DIFFUSIONS
from ecg2gds.pdk.derived import comp, dualgate, nat, ncomp, ngate, nwell, poly2, res_mk
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.rules.checks import (
    Markers,
    enclosure,
    forbidden,
    found_by,
    region_of,
    rule,
    separation,
    space,
)
from ecg2gds.pdk.rules.poly2 import gate_length
from ecg2gds.pdk.wiring import Ids, Wiring, shapes_of, traced

_POLY_SPACE_UM = 0.3
_NEIGHBOURS_UM = 10  # the foundry's runset compares only COMPs this near each other
_native_gates = ngate & nat


def _pieces_on(wiring: Wiring, conductor: str, polygon: kdb.Polygon) -> Ids:
    _, pieces = wiring.layers[conductor].meeting(shapes_of([polygon]))
    return pieces


def _mixed_potentials(marks: kdb.Region, diffusion: kdb.Region, wiring: Wiring) -> Markers:
    """Return the marks that lie over several COMPs which are not on the same nets."""

    def nets_on(polygon: kdb.Polygon) -> frozenset[int]:
        pieces = (piece for name in DIFFUSIONS for piece in _pieces_on(wiring, name, polygon))
        return frozenset(int(wiring.nets[piece]) for piece in pieces)

    def is_mixed(mark: kdb.Polygon) -> bool:
        return len(set(map(nets_on, diffusion.interacting(kdb.Region(mark)).each()))) > 1

    return region_of(filter(is_mixed, marks.interacting(diffusion, 2).each()))


def _close_terminals(marks: kdb.Region, diffusion: kdb.Region, wiring: Wiring) -> Markers:
    """Return the COMPs under one mark that have nearby sources or drains on different nets.

    This is how the shuttle's runset reads NAT.6.
    """
    found = kdb.Region()
    for mark in marks.interacting(diffusion, 2).each():
        comps = list(diffusion.interacting(kdb.Region(mark)).each())
        terminals = [_pieces_on(wiring, "ndiff", polygon) for polygon in comps]
        for (first, ours), (second, theirs) in combinations(zip(comps, terminals, strict=True), 2):
            if any(_are_close_and_unconnected(wiring, *pair) for pair in product(ours, theirs)):
                found.insert([first, second])
    return found


def _are_close_and_unconnected(wiring: Wiring, first: int, second: int) -> bool:
    if wiring.nets[first] == wiring.nets[second]:
        return False
    return bool(wiring.shape_of(first).distance(wiring.shape_of(second)) < to_nm(_NEIGHBOURS_UM))


def _interconnect(poly: kdb.Region, diffusion: kdb.Region) -> Markers:
    """Return the Poly2 that runs over two or more diffusions."""
    return poly.interacting(diffusion, 2)


_terminals_apart = found_by(_close_terminals, nat, comp & nat, traced)

# fmt: off
RULES = (
    rule("NAT.1", "NAT overlap of its COMP", enclosure(nat, ncomp.outside(nwell), 2)),
    rule("NAT.2", "NAT to unrelated COMP", separation(nat, comp.outside(nat), 0.3)),
    rule("NAT.3", "NAT to Nwell", separation(nat, nwell, 0.5)),
    rule("NAT.4", "3.3 V native gate length", gate_length(_native_gates - dualgate, 1.8)),
    rule("NAT.5", "6 V native gate length", gate_length(_native_gates & dualgate, 1.8)),
    rule("NAT.6", "No COMPs at different potentials under one NAT",
         found_by(_mixed_potentials, nat, comp & nat, traced) | _terminals_apart,
         enforced=space(comp & nat, _NEIGHBOURS_UM) | _terminals_apart),
    rule("NAT.7", "NAT spacing", space(nat, 0.74)),
    rule("NAT.8", "Dualgate covers the NAT of a 6 V device",
         forbidden(nat.overlapping(dualgate) - dualgate)),
    rule("NAT.9", "No Poly2 interconnect under NAT, and NAT to unrelated Poly2",
         separation(nat, poly2.not_touching(nat), _POLY_SPACE_UM)
         | found_by(_interconnect, poly2 & nat, comp),
         enforced=separation(nat, poly2 - nat, _POLY_SPACE_UM)
         | found_by(_interconnect, (poly2 & nat) - ncomp, _native_gates)),
    rule("NAT.10", "No Nwell under NAT", forbidden(nwell & nat)),
    rule("NAT.11", "No NCOMP without a gate under NAT", forbidden(ncomp.outside(poly2) & nat)),
    rule("NAT.12", "No Poly2 without COMP, and no resistor, under NAT",
         forbidden((poly2.outside(comp) | (poly2 & res_mk)) & nat)),
)
