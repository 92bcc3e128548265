"""From a circuit to its drawing: sub-blocks first, then placement, then wiring."""

from functools import cache

from ecg2gds.cells.assembly.antenna import diode_needed_um2
from ecg2gds.cells.assembly.frame import Frame
from ecg2gds.cells.assembly.placer import Placer
from ecg2gds.cells.assembly.wiring import Wiring
from ecg2gds.cells.circuit import Cell, Circuit, Instance, Primitive
from ecg2gds.cells.devices.junction import antenna_diode
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.errors import PlacementError, RoutingError, inside

_SLACKS = (0, 1, 3, 6, 12)  # added to every gap in turn, until the wiring fits
_DIODE_MARGIN = 1.5  # the wire to the diode is an antenna too


def finished_drawing(design: Cell) -> Drawing:
    """The design as a top cell: with rails, and each pin's first track on the outline."""
    return _block(design) if isinstance(design, Primitive) else _assemble(design, is_top=True)


@cache
def _block(design: Cell) -> Drawing:
    """The design as a sub-block. Its parent may tap a port's net on any of its metal."""
    drawing = design.draw() if isinstance(design, Primitive) else _assemble(design, is_top=False)
    drawing.name = design.name
    return drawing


def _drawing_of(instance: Instance) -> Drawing:
    return _block(instance.design)


def _assemble(circuit: Circuit, *, is_top: bool) -> Drawing:
    for instance in circuit.instances:
        with inside(instance.name):
            _drawing_of(instance)
    failure = None
    for slack in _SLACKS:
        try:
            return _protected(circuit, Frame(circuit, slack, is_top=is_top), slack)
        except RoutingError as error:
            failure = error
        except PlacementError as error:
            raise failure or error from None  # there is no room for wider gaps
    raise failure or AssertionError


def _protected(circuit: Circuit, frame: Frame, slack: int) -> Drawing:
    """Lay it out, and again with diodes for as long as a whole net lacks one."""
    placer, devices = Placer(circuit, _drawing_of, slack, frame.room), circuit.devices
    diodes_um2: dict[str, float] = {}
    while True:
        diodes = [
            Instance(f"antenna diode of {net}", antenna_diode(area_um2), {"cathode": net})
            for net, area_um2 in diodes_um2.items()
        ]
        wiring = Wiring(circuit, placer.place(diodes), frame)
        drawing = wiring.drawn()
        lacking = {
            name: needed_um2 * _DIODE_MARGIN
            for name, net in wiring.nets.items()
            if frame.is_top or name not in circuit.ports
            for needed_um2 in [diode_needed_um2(net, wiring.top_metal_edge_um[name], devices)]
            if needed_um2 > diodes_um2.get(name, 0)
        }
        if not lacking:
            return drawing
        diodes_um2 |= lacking
