"""The capacitance between a layout's pieces, less what the device models already hold.

Those are gate to channel, MIM plate to plate, and the underside of a resistor.
"""

from collections.abc import Iterable

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.extract.capacitance import Couplings, Field, solve_field
from ecg2gds.flows.extract.levels import BOTTOM_UM, NAMES, Ints
from ecg2gds.flows.extract.remote_fill import remote_fill
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import CONDUCTORS, DIFFUSIONS, WELLS
from ecg2gds.pdk.devices import RESISTORS, Kind
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import DIFFUSION_TOP_UM, OXIDE_FF_PER_UM
from ecg2gds.pdk.wiring import Wiring, shapes_of


class _Patches:
    """Polygons by level. Each is a patch with an id of its own, and belongs to a piece."""

    def __init__(self, left_out: set[int]) -> None:
        self._left_out = left_out
        self.levels: list[list[tuple[kdb.Polygon, int]]] = [[] for _ in NAMES]
        self.pieces: list[int] = []

    def add(self, conductor: str, polygons: Iterable[tuple[kdb.Polygon, int]]) -> list[int]:
        first = len(self.pieces)
        for polygon, piece in (p for p in polygons if p[1] not in self._left_out):
            self.levels[NAMES.index(conductor)].append((polygon, len(self.pieces)))
            self.pieces.append(int(piece))
        return list(range(first, len(self.pieces)))


def couplings_of(circuit: LayoutCircuit) -> Couplings:
    wiring, patches = circuit.wiring, _Patches(remote_fill(circuit))

    def poly(region: kdb.Region) -> list[tuple[kdb.Polygon, int]]:
        polygons = list(region.each_merged())
        index, pieces = wiring.layers["poly2"].meeting(
            shapely.point_on_surface(shapes_of(polygons))
        )
        return [(polygons[i], piece) for i, piece in zip(index, pieces, strict=True)]

    gates = patches.add("poly2", poly(circuit.layout.geometry(derived.gate)))
    patches.add("poly2", poly(circuit.layout.geometry(CONDUCTORS["poly2"] - derived.comp)))
    by_level = {
        name: patches.add(
            name, zip(wiring.layers[name].polygons, wiring.layers[name].ids, strict=True)
        )
        for name in NAMES[1:]
    }
    bodies = []
    for device in circuit.devices:
        conductor = wiring.conductor_of(device.sites[0].piece)
        if device.model.kind in RESISTORS and conductor in NAMES:
            for half, end in zip(_halves(device), device.sites, strict=False):
                added = patches.add(conductor, ((polygon, end.piece) for polygon in half.each()))
                bodies += added * (conductor == "poly2")

    # A MIM's plates are solved apart from the rest of their nets, to tell their own flux.
    mims = [
        (d.sites[0].piece, d.sites[1].piece)
        for d in circuit.devices
        if d.model.kind is Kind.CAPACITOR
    ]
    pieces = np.array(patches.pieces, dtype=np.int64)
    groups = np.where(np.isin(pieces, mims), wiring.count + pieces, wiring.nets[pieces])
    field = solve_field(
        patches.levels, groups, np.array([*gates, *by_level["fusetop"]], dtype=np.int64)
    )
    between = field.couplings._replace(
        first=pieces[field.couplings.first], second=pieces[field.couplings.second]
    )
    own = [a * wiring.count + b for pair in mims for a, b in (pair, pair[::-1])]
    between = between.where(~np.isin(between.first * wiring.count + between.second, own))
    found = Couplings.joined([between, _to_silicon(wiring, field, pieces, gates, bodies)])
    return found.where(wiring.nets[found.first] != wiring.nets[found.second])


def _to_silicon(
    wiring: Wiring, field: Field, pieces: Ints, gates: list[int], bodies: list[int]
) -> Couplings:
    """The flux that a panel sends to ground ends on whatever silicon lies under it."""
    panels, ff = field.panels, field.to_ground_ff.copy()
    patch, height_um = panels[:, 4].astype(np.intp), BOTTOM_UM[panels[:, 5].astype(np.intp)]
    x, y = (panels[:, :2] + panels[:, 2:4]).T / 2
    under, points = np.full(len(panels), wiring.substrate), shapely.points(x, y)
    on_diffusion = np.zeros(len(panels), dtype=bool)
    for name in (*WELLS[::-1], *DIFFUSIONS):
        index, found = wiring.layers[name].meeting(points)
        under[index] = found
        on_diffusion[index] = name in DIFFUSIONS
    raised = on_diffusion & (height_um > DIFFUSION_TOP_UM)
    ff[raised] *= height_um[raised] / (height_um[raised] - DIFFUSION_TOP_UM)
    area_um2 = (panels[:, 2:4] - panels[:, :2]).prod(axis=1) * DBU_UM**2
    ff -= np.isin(patch, bodies) * OXIDE_FF_PER_UM * area_um2 / height_um
    return Couplings(pieces[patch], under, x, y, ff).where(~np.isin(patch, gates))


def _halves(resistor: DrawnDevice) -> tuple[kdb.Region, kdb.Region]:
    """Each half of a body counts as part of the nearer end. Sites are ordered by position."""
    body, (first, second) = kdb.Region(resistor.body), resistor.sites[:2]
    box = body.bbox()
    if abs(second.x - first.x) >= abs(second.y - first.y):
        box.right = box.center().x
    elif first.y < second.y:
        box.top = box.center().y
    else:
        box.bottom = box.center().y
    return body & kdb.Region(box), body - kdb.Region(box)
