"""A macro's pins: where they are, and what they are for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import klayout.db as kdb

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.layout_file import Label, LayoutFile
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.tapeout.rails import PinUses
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import LABEL_DATATYPE, METALS, Layer

_REACH_NM = 1300  # how far a pin's box may extend from its label
_GATE = Kind.MOSFET.terminals.index("g")


@dataclass(frozen=True)
class Pin:
    """One pin of a macro. It has no `layer` if no metal bears its label, as with a substrate."""

    name: str
    layer: Layer | None
    box_nm: kdb.Box
    direction: Literal["input", "inout"]
    use: str
    gate_um2: float

    @property
    def is_power(self) -> bool:
        return self.use in ("power", "ground")


def pins_of(
    layout: LayoutFile, ports: Sequence[str], devices: Sequence[Device], uses: PinUses
) -> list[Pin]:
    """Describe each port. The nets of `devices` must be spelled as the ports are."""
    labels = layout.labels()
    pins = []
    for port in ports:
        own_labels = [label for label in labels if name_key(label.text) == name_key(port)]
        layer, box_nm = _outermost_shape(layout, own_labels)
        connected = [device for device in devices if port in device.nets]
        driven = [d for d in connected if d.model.kind is Kind.MOSFET and d.nets[_GATE] == port]
        capacitors = [d for d in connected if d.model.kind is Kind.CAPACITOR]
        use = uses.use_of(port)
        is_input = use in ("signal", "clock") and len(driven) + len(capacitors) == len(connected)
        gate_um2 = sum(device.w_um * device.l_um * device.count for device in driven)
        pins.append(Pin(port, layer, box_nm, "input" if is_input else "inout", use, gate_um2))
    return pins


def _outermost_shape(layout: LayoutFile, labels: Sequence[Label]) -> tuple[Layer | None, kdb.Box]:
    """Of the labels that lie on metal, take the one nearest the macro's edge, and give its box."""
    outline = layout.bbox_nm()

    def distance_to_edge_nm(label: Label) -> int:
        x, y = label.x_nm, label.y_nm
        return min(x - outline.left, outline.right - x, y - outline.bottom, outline.top - y)

    metals = {(m.number, datatype): m for m in METALS for datatype in (0, LABEL_DATATYPE)}
    for label in sorted(labels, key=distance_to_edge_nm):
        metal = metals.get(label.gds)
        if metal and (box := _largest_box(layout, metal, kdb.Point(label.x_nm, label.y_nm))):
            return metal, box
    return None, kdb.Box()


def _largest_box(layout: LayoutFile, metal: Layer, point: kdb.Point) -> kdb.Box | None:
    """Return the largest box of drawn metal around a point."""
    surroundings = kdb.Region(kdb.Box(point, point).enlarged(_REACH_NM))
    boxes: list[kdb.Box] = []
    for polygon in (layout.geometry(drawn(metal)) & surroundings).each():
        for mode in (kdb.Polygon.TD_htrapezoids, kdb.Polygon.TD_vtrapezoids):
            parts = polygon.decompose_trapezoids(mode)
            boxes += (_box_inside(part) for part in parts if part.inside(point))
    return max((box for box in boxes if box.area()), key=kdb.Box.area, default=None)


def _box_inside(trapezoid: kdb.SimplePolygon) -> kdb.Box:
    """Leave out the slanted ends. Nothing is left of a triangle."""
    xs = sorted(corner.x for corner in trapezoid.each_point())
    ys = sorted(corner.y for corner in trapezoid.each_point())
    box = kdb.Box(xs[1], ys[1], xs[-2], ys[-2])
    is_inside = (kdb.Region(box) - kdb.Region(trapezoid)).is_empty()
    return box if is_inside else kdb.Box()
