"""A finished design as it goes on a die: unchanged, with ESD protection and supply rings around."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

from ecg2gds.cells.blocks.esd import secondary_esd
from ecg2gds.cells.circuit import EDGES, Circuit, Edge, Item, Primitive
from ecg2gds.cells.drawing import Box, Drawing, Placed, Track
from ecg2gds.cells.naming import stable_name
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.grid import ROUTING_METALS, RUNS_VERTICALLY

CORE = "core"  # the name of the design's instance
SUPPLY, GROUND = "vdd", "vss"  # the nets of the two rings
PIN_PITCHES = 10  # Every pin is on a multiple of this, for the die's wide wires.
_STUB_PITCHES = 4
_OPPOSITE: dict[Edge, Edge] = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}


def nets_on_gates(devices: Sequence[Device]) -> set[str]:
    """Return the nets that reach a gate, or that reach a MIM and no transistor's channel.

    A MIM's dielectric is as easily lost as a gate's, unless a drain clamps it.
    """
    gates, plates, channels = set[str](), set[str](), set[str]()
    for device in devices:
        if device.model.kind is Kind.MOSFET:
            drain, gate, source, _bulk = device.nets
            gates.add(gate)
            channels.update((drain, source))
        elif device.model.kind is Kind.MOS_CAPACITOR:
            gates.add(device.nets[0])
        elif device.model.kind is Kind.CAPACITOR:
            plates.update(device.nets)
    return gates | (plates - channels)


def behind_resistor(net: str) -> str:
    """Return the name of the net between a pin's ESD resistor and the design."""
    return f"{net}_gate"


def protected(
    finished: Drawing, devices: Sequence[Device], nets: Mapping[str, str], guarded: Collection[str]
) -> Circuit:
    """Wrap a top cell in a circuit whose pins leave on the same edges.

    Args:
        finished: The design's drawing, with the first track of each pin on its outline.
        devices: Its schematic.
        nets: The wrapper's net for each of its ports. `SUPPLY` and `GROUND` are the rings.
        guarded: The ports that get a resistor and two diodes.
    """
    edges = {port: _edge_of(tracks[0], finished.outline) for port, tracks in finished.pins.items()}
    macro = Primitive(
        tuple(nets),
        tuple(devices),
        partial(_as_hard_macro, finished, edges),
        stable_name("hard", finished.name),
    )
    c = Circuit(ports=" ".join(dict.fromkeys(nets.values())))
    c.name = stable_name("protected", finished.name)
    inner_nets = {port: behind_resistor(nets[port]) for port in guarded}
    core = c.add(CORE, lambda: macro, **{**nets, **inner_nets})

    def top_left_first(port: str) -> tuple[int, int]:
        nodes = finished.pins[port][0].nodes
        return -nodes.top, nodes.left

    def esd_cells(edge: Edge) -> list[Item]:
        """Return the group of ESD cells along one edge, or nothing if that edge needs none."""
        ports = sorted((port for port in guarded if edges[port] == edge), key=top_left_first)
        cells = [
            c.include(f"esd_{nets[p]}", secondary_esd.using(), pad=nets[p], gate=inner_nets[p])
            for p in ports
        ]
        if not cells:
            return []
        return [c.stack(*cells) if edge in ("left", "right") else c.beside(*cells)]

    middle_row = c.beside(*esd_cells("left"), core, *esd_cells("right"), channels=True)
    c.stack(*esd_cells("top"), middle_row, *esd_cells("bottom"), channels=True)
    c.grid(SUPPLY, GROUND)
    c.supply(" ".join(net for net in c.ports if net not in (SUPPLY, GROUND)))  # for wide wires
    for edge in EDGES:
        c.pins(edge, " ".join(net for port, net in nets.items() if edges[port] == edge))
    c.pin_pitches = PIN_PITCHES
    return c


def _edge_of(pin: Track, outline: Box) -> Edge:
    if RUNS_VERTICALLY[pin.level]:
        return "top" if pin.nodes.top == outline.top else "bottom"
    return "left" if pin.nodes.left == outline.left else "right"


def _as_hard_macro(finished: Drawing, edges: Mapping[str, Edge]) -> Drawing:
    """Block all routing over the design, and extend each pin to where a wire can meet it."""
    inner = finished.outline
    outer = inner.grown(_STUB_PITCHES)
    drawing = Drawing(outline=outer, children=[Placed(finished, 0, 0)])
    drawing.obstacles += (Track(level, inner.grown(1)) for level in range(len(ROUTING_METALS)))
    drawing.top_metal_edge_um = finished.top_metal_edge_um
    for port, edge in edges.items():
        level, nodes = finished.pins[port][0]
        start, end = getattr(inner, edge), getattr(outer, edge)
        stub = nodes._replace(**{edge: end, _OPPOSITE[edge]: start})
        outer_half = nodes._replace(**{edge: end, _OPPOSITE[edge]: (start + end) // 2})
        drawing.add_wire(Track(level, stub))
        drawing.add_pin(port, Track(level, outer_half))
    return drawing
