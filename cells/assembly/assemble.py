"""From a circuit to its drawing: sub-blocks first, then placement, then wiring."""

from functools import cache

from ecg2gds.cells.assembly.maze import Maze
from ecg2gds.cells.assembly.placer import place
from ecg2gds.cells.assembly.router import Net, Router
from ecg2gds.cells.assembly.supplies import add_straps, widen
from ecg2gds.cells.circuit import EDGES, Circuit, Design, Edge, Instance, Primitive
from ecg2gds.cells.drawing import Box, Drawing, Placed, Track
from ecg2gds.cells.errors import RoutingError, inside
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, RUNS_VERTICALLY

_EXTRA_GAPS = (0, 2, 6)  # tried in turn, until the wiring fits
_RAIL_TRACKS = 3


def finished_drawing(design: Design) -> Drawing:
    """The design as a top cell: with rails, and each pin's first track on the outline."""
    return _block(design) if isinstance(design, Primitive) else _assemble(design, framed=True)


@cache
def _block(design: Design) -> Drawing:
    """The design as a sub-block. Its parent may tap a port's net on any of its metal."""
    drawing = design.draw() if isinstance(design, Primitive) else _assemble(design, framed=False)
    drawing.name = design.name
    return drawing


def _assemble(circuit: Circuit, *, framed: bool) -> Drawing:
    drawings = {}
    for instance in circuit.instances:
        with inside(instance.name):
            drawings[instance] = _block(instance.design)
    for extra in _EXTRA_GAPS:
        gap = DEVICE_GAP_PITCHES + extra
        try:
            return _wired(circuit, place(circuit, drawings, gap), gap, framed=framed)
        except RoutingError as error:
            failure = error
    raise failure


def _wired(circuit: Circuit, placed: dict[Instance, Placed], gap: int, *, framed: bool) -> Drawing:
    outlines = [child.box(child.drawing.outline) for child in placed.values()]
    core = Box.enclosing(*outlines)
    has_rails = framed and bool(circuit.rail_nets)
    frame = core.grown(gap - 1, gap - 1 + has_rails * (_RAIL_TRACKS - 1))
    drawing = Drawing(children=list(placed.values()))
    drawing.obstacles = [c.track(t) for c in placed.values() for t in c.drawing.obstacles]
    nets = {name: Net(name, []) for name in circuit.nets}
    for instance, child in placed.items():
        for port, name in instance.nets.items():
            nets[name].pins.append([child.track(track) for track in child.drawing.pins[port]])
    if framed:
        _add_frame(drawing, circuit, nets, frame)
    for supply in circuit.rail_nets.values():
        foreign = [
            t for net in nets.values() if net.name != supply for pin in net.pins for t in pin
        ]
        for strap in add_straps(nets[supply], [*foreign, *drawing.obstacles]):
            drawing.add_wire(strap)

    maze = Maze(frame)
    router = Router(maze, list(nets.values()), drawing.obstacles, outlines)
    router.route([(nets[first], nets[second]) for first, second in circuit.mirrored_nets])
    wiring = []
    for net in nets.values():
        tracks = _draw_net(drawing, router, net, wide=net.name in circuit.rail_nets.values())
        wiring += [track.nodes for track in tracks]
        way_out = [] if net.exit_node is None else [maze.spanning(net.exit_node, net.exit_node)]
        metal = [*way_out, *(track for pin in net.pins for track in pin), *tracks]
        if net.name in circuit.ports:
            drawing.pins[net.name] = metal
        else:
            drawing.obstacles += metal
    drawing.outline = frame if framed else Box.enclosing(core, *wiring)
    return drawing


def _add_frame(drawing: Drawing, circuit: Circuit, nets: dict[str, Net], frame: Box) -> None:
    for edge, port in circuit.rail_nets.items():
        rail = Track(0, _along(frame, edge, _RAIL_TRACKS))
        drawing.add_wire(rail)
        nets[port].pins.insert(0, [rail])
    for port in circuit.ports:
        if port not in circuit.rail_nets.values():
            nets[port].exits = [
                Track(level, _along(frame, edge, 1))
                for edge in ([circuit.port_edges[port]] if port in circuit.port_edges else EDGES)
                for level, vertical in enumerate(RUNS_VERTICALLY)
                if vertical == (edge in ("top", "bottom"))
            ]


def _along(frame: Box, edge: Edge, tracks: int) -> Box:
    return {
        "left": frame._replace(right=frame.left + tracks - 1),
        "right": frame._replace(left=frame.right - tracks + 1),
        "bottom": frame._replace(top=frame.bottom + tracks - 1),
        "top": frame._replace(bottom=frame.top - tracks + 1),
    }[edge]


def _draw_net(drawing: Drawing, router: Router, net: Net, *, wide: bool) -> list[Track]:
    maze = router.maze
    tracks = list(dict.fromkeys(track for path in net.paths for track in maze.tracks(path)))
    vias = {int(node) for path in net.paths for node in maze.vias(path)}
    if wide:
        tracks, stitches = widen(router, net, tracks)
        vias |= stitches
    for track in tracks:
        drawing.add_wire(track)
    for node in sorted(vias):
        drawing.add_via(int(maze.level[node]), int(maze.x[node]), int(maze.y[node]))
    return tracks
