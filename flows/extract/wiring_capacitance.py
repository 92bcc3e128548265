"""The capacitance between the pieces of a layout, less what the device models already include.

The models include gate to channel, a MIM's plate to plate, and the underside of a poly resistor.
"""

from collections.abc import Iterable

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.extract.capacitance import Couplings, Field, solve_field
from ecg2gds.flows.extract.levels import NAMES, Ints
from ecg2gds.flows.extract.panels import PATCH, centres_nm, heights_um, sizes_nm
from ecg2gds.flows.extract.remote_fill import remote_fill
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import CONDUCTORS, DIFFUSIONS, WELLS
from ecg2gds.pdk.devices import RESISTORS, Kind
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import DIFFUSION_TOP_UM, OXIDE_FF_PER_UM
from ecg2gds.pdk.wiring import Wiring, shapes_of


class _Patches:
    """The polygons that the field solver is given. Each is a patch, and belongs to a piece.

    `levels` has the polygons and their ids for each level of the stack, and `pieces` the piece of
    each id. `gates`, `mim_tops` and `poly_resistors` list the ids that need special treatment.
    """

    def __init__(self, circuit: LayoutCircuit) -> None:
        self._circuit = circuit
        self._left_out = remote_fill(circuit)
        self.levels: list[list[tuple[kdb.Polygon, int]]] = [[] for _ in NAMES]
        self.pieces: list[int] = []
        self.mim_tops: list[int] = []
        self.poly_resistors: list[int] = []
        self.gates = self._add_poly(circuit.layout.geometry(derived.gate))
        self._add_poly(circuit.layout.geometry(CONDUCTORS["poly2"] - derived.comp))
        for name in NAMES[1:]:  # the levels above Poly2
            layer = circuit.wiring.layers[name]
            added = self._add(name, zip(layer.polygons, layer.ids, strict=True))
            if name == "fusetop":
                self.mim_tops = added
        for device in circuit.devices:
            if device.model.kind in RESISTORS:
                self._add_resistor(device)

    def _add(self, conductor: str, polygons: Iterable[tuple[kdb.Polygon, int]]) -> list[int]:
        """Add polygons, each given with its piece, and return their ids."""
        level = self.levels[NAMES.index(conductor)]
        first_id = len(self.pieces)
        for polygon, piece in polygons:
            if piece not in self._left_out:
                level.append((polygon, len(self.pieces)))
                self.pieces.append(int(piece))
        return list(range(first_id, len(self.pieces)))

    def _add_poly(self, region: kdb.Region) -> list[int]:
        """Add a part of Poly2, finding the piece that each of its polygons lies on."""
        polygons = list(region.each_merged())
        points = shapely.point_on_surface(shapes_of(polygons))
        indexes, pieces = self._circuit.wiring.layers["poly2"].meeting(points)
        return self._add("poly2", zip((polygons[index] for index in indexes), pieces, strict=True))

    def _add_resistor(self, resistor: DrawnDevice) -> None:
        """Add the body of a poly or metal resistor. Each half counts as part of the nearer end."""
        conductor = self._circuit.wiring.conductor_of(resistor.sites[0].piece)
        if conductor not in NAMES:
            return
        for half, end in zip(_halves(resistor), resistor.sites[:2], strict=True):
            added = self._add(conductor, ((polygon, end.piece) for polygon in half.each()))
            if conductor == "poly2":
                self.poly_resistors += added


def couplings_of(circuit: LayoutCircuit, solutions: Solutions | None = None) -> Couplings:
    """The capacitors between the pieces of different nets, including wells and the substrate."""
    wiring = circuit.wiring
    patches = _Patches(circuit)
    pieces = np.array(patches.pieces, dtype=np.int64)
    mim_plates = [
        (device.sites[0].piece, device.sites[1].piece)
        for device in circuit.devices
        if device.model.kind is Kind.CAPACITOR
    ]
    # Each MIM plate is a group apart from its net, so that the flux between two can be left out.
    groups = np.where(np.isin(pieces, mim_plates), wiring.count + pieces, wiring.nets[pieces])
    top_only = np.array(patches.gates + patches.mim_tops, dtype=np.int64)
    field = solve_field(patches.levels, groups, top_only, solutions=solutions)
    between_pieces = field.couplings._replace(
        first=pieces[field.couplings.first], second=pieces[field.couplings.second]
    )
    between_wires = _without_pairs(between_pieces, mim_plates, wiring.count)
    couplings = Couplings.joined([between_wires, _to_silicon(wiring, field, pieces, patches)])
    return couplings.where(wiring.nets[couplings.first] != wiring.nets[couplings.second])


def _without_pairs(couplings: Couplings, pairs: list[tuple[int, int]], count: int) -> Couplings:
    """Drop the couplings between these pairs of pieces, of which there are `count` in all."""
    # Each pair is packed into one integer, for `isin`.
    keys = [first * count + second for first, second in pairs]
    keys += [second * count + first for first, second in pairs]
    return couplings.where(~np.isin(couplings.first * count + couplings.second, keys))


def _to_silicon(wiring: Wiring, field: Field, pieces: Ints, patches: _Patches) -> Couplings:
    """Each panel's capacitance to ground, as a coupling to the silicon that lies under it."""
    panels = field.panels
    patch = panels[:, PATCH].astype(np.intp)
    x_nm, y_nm = centres_nm(panels).T
    points = shapely.points(x_nm, y_nm)
    piece_under = np.full(len(panels), wiring.substrate)
    is_over_diffusion = np.zeros(len(panels), dtype=bool)
    for name in (*reversed(WELLS), *DIFFUSIONS):  # from the deepest up, so that the highest wins
        indexes, found = wiring.layers[name].meeting(points)
        piece_under[indexes] = found
        is_over_diffusion[indexes] = name in DIFFUSIONS

    # A diffusion stands above the solver's ground plane, and so is nearer to the wire.
    ff = field.to_ground_ff.copy()
    height_um = heights_um(panels)
    is_nearer = is_over_diffusion & (height_um > DIFFUSION_TOP_UM)
    ff[is_nearer] *= height_um[is_nearer] / (height_um[is_nearer] - DIFFUSION_TOP_UM)

    is_resistor = np.isin(patch, patches.poly_resistors)
    area_um2 = sizes_nm(panels[is_resistor]).prod(axis=1) * DBU_UM**2
    ff[is_resistor] -= OXIDE_FF_PER_UM * area_um2 / height_um[is_resistor]
    is_gate = np.isin(patch, patches.gates)
    return Couplings(pieces[patch], piece_under, x_nm, y_nm, ff).where(~is_gate)


def _halves(resistor: DrawnDevice) -> tuple[kdb.Region, kdb.Region]:
    """The half of a resistor's body at its first end, and the half at its second."""
    body = kdb.Region(resistor.body)
    first, second, *_ = resistor.sites  # the first is never to the right of the second
    box = body.bbox()
    if abs(second.x - first.x) >= abs(second.y - first.y):
        box.right = box.center().x
    elif first.y < second.y:
        box.top = box.center().y
    else:
        box.bottom = box.center().y
    return body & kdb.Region(box), body - kdb.Region(box)
