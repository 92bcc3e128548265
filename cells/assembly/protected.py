"""A finished design as it goes on a die: unchanged, with ESD protection and supply rings around."""

from functools import partial

from ecg2gds.cells.assembly.assemble import finished_drawing
from ecg2gds.cells.blocks.esd import secondary_esd
from ecg2gds.cells.circuit import EDGES, Cell, Circuit, Edge, Item, Primitive
from ecg2gds.cells.drawing import Box, Drawing, Placed, Track
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.grid import ROUTING_METALS, RUNS_VERTICALLY

CORE = "core"  # the instance's name
SUPPLIES = ("vdd", "vss")
PIN_PITCHES = 10  # every pin is on a multiple of this, for the die's wide wires
_STUB_PITCHES = 4


def ports_on_gates(design: Cell) -> list[str]:
    transistors = [d.nets for d in design.devices if d.model.kind is Kind.MOSFET]
    plates = {net for d in design.devices if d.model.kind is Kind.CAPACITOR for net in d.nets}
    # A MIM's dielectric is as easily lost as a gate's, unless a drain clamps it.
    gates = {nets[1] for nets in transistors} | plates - {n for t in transistors for n in t[::2]}
    return [port for port in design.ports if port in gates and port not in SUPPLIES]


def protected(design: Cell) -> Circuit:
    """The same ports, on the same edges. Behind its protection, `inp` is the net `inp_gate`."""
    finished, guarded = finished_drawing(design), ports_on_gates(design)
    finished.name = design.name
    edges = {port: _edge_of(tracks[0], finished.outline) for port, tracks in finished.pins.items()}
    hard = Primitive(
        design.ports,
        design.devices,
        partial(_hardened, finished, edges),
        stable_name("hard", design.name),
    )
    c = Circuit(ports=" ".join(design.ports))
    c.name = stable_name("protected", design.name)
    middle: Item = c.include(CORE, lambda: hard, **{port: f"{port}_gate" for port in guarded})

    def along(edge: Edge) -> list[Item]:
        ports = [port for port in guarded if edges[port] == edge]
        ports.sort(
            key=lambda port: (-finished.pins[port][0].nodes.top, finished.pins[port][0].nodes.left)
        )
        cells = [
            c.include(f"esd_{p}", secondary_esd.using(), pad=p, gate=f"{p}_gate") for p in ports
        ]
        return [(c.stack if edge in ("left", "right") else c.beside)(*cells)] if cells else []

    middle = c.beside(*along("left"), middle, *along("right"), channels=True)
    c.stack(*along("top"), middle, *along("bottom"), channels=True)
    c.grid(*SUPPLIES)
    c.supply(" ".join(port for port in design.ports if port not in SUPPLIES))
    for edge in EDGES:
        c.pins(edge, " ".join(port for port in design.ports if edges[port] == edge))
    c.pin_pitches = PIN_PITCHES
    return c


def _edge_of(pin: Track, outline: Box) -> Edge:
    if RUNS_VERTICALLY[pin.level]:
        return "top" if pin.nodes.top == outline.top else "bottom"
    return "left" if pin.nodes.left == outline.left else "right"


def _hardened(finished: Drawing, edges: dict[str, Edge]) -> Drawing:
    """Nothing may cross it. Each pin is drawn on, out to where a wire can meet it."""
    inside, outline = finished.outline, finished.outline.grown(_STUB_PITCHES)
    drawing = Drawing(outline=outline, children=[Placed(finished, 0, 0)])
    drawing.obstacles += (Track(level, inside.grown(1)) for level in range(len(ROUTING_METALS)))
    drawing.top_metal_edge_um = finished.top_metal_edge_um
    for port, edge in edges.items():
        level, nodes = finished.pins[port][0]
        outward = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}[edge]
        end, start = getattr(outline, edge), getattr(inside, edge)
        drawing.add_wire(Track(level, nodes._replace(**{edge: end, outward: start})))
        drawing.add_pin(
            port, Track(level, nodes._replace(**{edge: end, outward: (start + end) // 2}))
        )
    return drawing
