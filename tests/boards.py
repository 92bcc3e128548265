"""Small layouts drawn from a list of devices, so that a test can wire one in any wrong way.

Devices stand in a row. Each terminal has a riser up to a track of its net. They are for LVS, and
pay no heed to the design rules.
"""

from collections import defaultdict
from contextlib import contextmanager

import klayout.db as kdb

from ecg2gds.flows import run_lvs
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import METALS, VIAS
from tests.layouts import Sketch

FIRST_TRACK_UM, TRACK_PITCH_UM = 12, 0.4


class Board(Sketch):
    """`riser` is the index of the risers' metal. Tracks are on the next."""

    def __init__(self, name="top", riser=2, layout=None):
        super().__init__(name=name)
        if layout is not None:
            self.layout, self.cell = layout, layout.create_cell(name)
        self.x, self._riser, self._first_track = 0.0, riser, FIRST_TRACK_UM + 10 * riser
        self._stops = defaultdict(list)

    def child(self, name):
        """A cell to place in this one, wired on Metal1 and Metal2."""
        return Board(name, 0, self.layout)

    def _square(self, layer, x, y):
        self.add(layer, x - 0.1, y - 0.1, x + 0.1, y + 0.1)

    def track_y(self, net):
        return self._first_track + TRACK_PITCH_UM * list(self._stops).index(net)

    def wire(self, net, x, y, metal=0):
        """From a point on one metal to the net's track."""
        low, high = sorted((metal, self._riser))
        for level in range(low, high):
            for layer in (METALS[level], VIAS[level], METALS[level + 1]):
                self._square(layer, x, y)
        self._stops[net].append(x)
        self.add(METALS[self._riser], x - 0.1, y - 0.1, x + 0.1, self.track_y(net) + 0.1)
        self._square(VIAS[self._riser], x, self.track_y(net))

    def _contact(self, net, x, y):
        if net is not None:
            self._square(layers.CONTACT, x, y)
            self.wire(net, x, y)

    def diffusion(self, implant, net, width=0.6, height=0.6):
        """A tap or a bare junction, according to the well that it lies in."""
        for layer in (layers.COMP, {"n": layers.NPLUS, "p": layers.PPLUS}[implant]):
            self.add(layer, self.x, 0, self.x + width, height)
        self._contact(net, self.x + width / 2, 0.3)
        self.x += width + 1
        return self

    def mos(self, implant, drain, gate, source, w=1.0, length=0.5, thick=False):
        """The drain is on the right, and `self.x - 1` is its edge."""
        x, right = self.x, self.x + 2 + length
        for layer in (layers.COMP, {"n": layers.NPLUS, "p": layers.PPLUS}[implant]):
            self.add(layer, x, 0, right, w)
        self.add(layers.POLY2, x + 1, -0.3, x + 1 + length, w + 1)
        if thick:
            self.add(layers.DUALGATE, x - 0.2, -0.4, right + 0.2, w + 0.4)
        self._contact(source, x + 0.5, 0.2)
        self._contact(gate, x + 1 + length / 2, w + 0.7)
        self._contact(drain, right - 0.5, 0.2)
        self.x = right + 1
        return self

    def diode(self, implant, net, side=0.6, thick=False):
        for layer in (layers.DIODE_MK, layers.DUALGATE) if thick else (layers.DIODE_MK,):
            self.add(layer, self.x - 0.1, -0.1, self.x + side + 0.1, side + 0.1)
        return self.diffusion(implant, net, side, side)

    def resistor(self, first, second, w=1.0, length=10.0):
        """A ppolyf_u."""
        x = self.x
        for layer in (layers.POLY2, layers.PPLUS):
            self.add(layer, x, 0, x + length + 2, w)
        for layer in (layers.RES_MK, layers.SAB):
            self.add(layer, x + 1, 0, x + 1 + length, w)
        self._contact(first, x + 0.5, w / 2)
        self._contact(second, x + length + 1.5, w / 2)
        self.x += length + 3
        return self

    def mim(self, top, bottom, side=5.0):
        x = self.x
        self.add(layers.METAL4, x, 0, x + side + 1, side)
        for layer in (layers.FUSETOP, layers.CAP_MK):
            self.add(layer, x + 1, 0, x + side + 1, side)
        self._square(layers.VIA4, x + side, 1)
        self.add(layers.METAL5, x + side - 0.2, 0.8, x + side + 2.2, 1.2)
        self.wire(bottom, x + 0.5, 1, metal=3)
        self.wire(top, x + side + 2, 1, metal=4)
        self.x += side + 3
        return self

    @contextmanager
    def well(self, layer):
        """All that is drawn inside the block lies in one well."""
        left, margin = self.x, 2 if layer == layers.DNWELL else 1
        self.x += 0.5
        yield self
        self.add(layer, left, -margin, self.x - 0.5, 8 + margin)
        self.x += 0.5

    def pfet(self, drain, gate, source, bulk, **size):
        """In a well of its own."""
        with self.well(layers.NWELL):
            return self.diffusion("n", bulk).mos("p", drain, gate, source, **size)

    def inverter(self, a="a", y="y", vdd="vdd", vss="vss", **size):
        return self.diffusion("p", vss).mos("n", y, a, vss, **size).pfet(y, a, vdd, vdd, **size)

    def place(self, child, **nets):
        """A finished child, with its labels wired to these nets."""
        self.cell.insert(kdb.DCellInstArray(child.cell.cell_index(), kdb.DTrans(self.x, 0.0)))
        for pin, net in nets.items():
            x, y = child.position_of(pin)
            self.wire(net, self.x + x, y, metal=1)
        self.x += child.x + 1
        return self

    def finish(self, *ports):
        """Draw the tracks, and label the ports. A net `vss~2` is a second wire labelled `vss`."""
        track = METALS[self._riser + 1]
        for port in ports:
            self._stops[port].append(self.x)
            self.label(track, port.partition("~")[0], self.x, self.track_y(port))
            self.x += 0.5
        for net, stops in self._stops.items():
            y = self.track_y(net)
            self.add(track, min(stops) - 0.1, y - 0.1, max(stops) + 0.1, y + 0.1)
        return self


INVERTER = "XN y a vss vss nfet_03v3 w=1u l=0.5u\nXP y a vdd vdd pfet_03v3 w=1u l=0.5u"
INVERTER_PORTS = ("a", "y", "vdd", "vss")


def subckt(body, ports=INVERTER_PORTS, name="top"):
    return f".subckt {name} {' '.join(ports)}\n{body}\n.ends\n"


def lvs_of(folder, board, *netlists, **options):
    """Each netlist is a file's text, in SPICE or in Verilog."""
    paths = [folder / f"netlist{number}.txt" for number in range(len(netlists))]
    for path, text in zip(paths, netlists, strict=True):
        path.write_text(text)
    return run_lvs(board.save(folder / "board.gds"), paths, top=board.cell.name, **options)
