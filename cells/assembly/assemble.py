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

_SLACK_PITCHES = (0, 1, 3, 6, 12)  # each is added to every gap in turn, until the wiring fits
_DIODE_MARGIN = 1.5  # the wire to the diode is an antenna too


def finished_drawing(cell: Cell) -> Drawing:
    """Draw a cell as the top cell: with rails, and each pin's first track on the outline."""
    return _as_sub_block(cell) if isinstance(cell, Primitive) else _assemble(cell, is_top=True)


@cache
def _as_sub_block(cell: Cell) -> Drawing:
    """Draw a cell for use in a parent, which may connect to a port on any of its metal."""
    drawing = cell.draw() if isinstance(cell, Primitive) else _assemble(cell, is_top=False)
    drawing.name = cell.name
    return drawing


def _drawing_of(instance: Instance) -> Drawing:
    return _as_sub_block(instance.design)


def _assemble(circuit: Circuit, *, is_top: bool) -> Drawing:
    """Place and route a circuit, with ever wider gaps until the wiring fits."""
    # The sub-blocks are drawn first, so that an error in one of them gives its instance path.
    for instance in circuit.instances:
        with inside(instance.name):
            _drawing_of(instance)
    routing_error = None
    for slack in _SLACK_PITCHES:
        try:
            return _place_and_route(circuit, Frame(circuit, slack, is_top=is_top), slack)
        except RoutingError as error:
            routing_error = error
        except PlacementError as error:
            # If only the wider gaps do not fit, the wiring that needed them is the real fault.
            raise routing_error or error from None
    assert routing_error is not None
    raise routing_error


def _place_and_route(circuit: Circuit, frame: Frame, slack: int) -> Drawing:
    """Lay a circuit out, and do so again with antenna diodes for as long as a net lacks one."""
    placer = Placer(circuit, _drawing_of, slack, frame.room)
    devices = circuit.devices
    diodes_um2: dict[str, float] = {}
    while True:
        diodes = [
            Instance(f"antenna diode of {net}", antenna_diode(area_um2), {"cathode": net})
            for net, area_um2 in diodes_um2.items()
        ]
        wiring = Wiring(circuit, placer.place(diodes), frame)
        drawing = wiring.draw()
        lacking_um2 = {}
        for name, net in wiring.nets.items():
            if name in circuit.ports and not frame.is_top:
                continue  # the parent sees the whole of this net
            needed_um2 = diode_needed_um2(net, wiring.top_metal_edge_um[name], devices)
            if needed_um2 > diodes_um2.get(name, 0):
                lacking_um2[name] = needed_um2 * _DIODE_MARGIN
        if not lacking_um2:
            return drawing
        diodes_um2 |= lacking_um2
