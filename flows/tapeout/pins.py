"""A macro's pins: where they are, and what they are for."""

from dataclasses import dataclass
from typing import Literal

import klayout.db as kdb

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import METALS, Layer

_REACH_NM = 1200  # of a pin's shape from its label
_USES = {"vdd": "power", "vss": "ground", "clk": "clock"}


@dataclass(frozen=True)
class Pin:
    name: str
    layer: Layer
    box_nm: kdb.Box
    direction: Literal["input", "inout"]
    use: str
    gate_um2: float


def pins_of(layout: LayoutFile, netlist: Netlist) -> list[Pin]:
    """Each is the largest box of the drawn metal around its label."""
    labels, pins = {label.text: label for label in layout.labels()}, []
    for port in netlist.ports:
        label = labels[port]
        layer = next(metal for metal in METALS if metal.number == label.gds[0])
        spot = kdb.Box(label.x_nm, label.y_nm, label.x_nm, label.y_nm).enlarged(100)
        metal = layout.geometry(drawn(layer)).interacting(kdb.Region(spot)) & kdb.Region(
            spot.enlarged(_REACH_NM)
        )
        boxes = (
            part.bbox()
            for polygon in metal.each()
            for mode in (kdb.Polygon.TD_htrapezoids, kdb.Polygon.TD_vtrapezoids)
            for part in polygon.decompose_trapezoids(mode)
        )
        box = max((box for box in boxes if box.contains(spot.center())), key=kdb.Box.area)
        ends = [
            (d, index) for d in netlist.devices for index, net in enumerate(d.nets) if net == port
        ]
        gates = [d for d, index in ends if d.model.kind is Kind.MOSFET and index == 1]
        is_input = all(
            d in gates or d.model.kind is Kind.CAPACITOR for d, _ in ends
        ) and port not in ("vdd", "vss")
        gate_um2 = sum(d.w_um * d.l_um * d.count for d in gates)
        pins.append(
            Pin(
                port,
                layer,
                box,
                "input" if is_input else "inout",
                _USES.get(port, "signal"),
                gate_um2,
            )
        )
    return pins
