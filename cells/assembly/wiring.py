"""Wiring one level of a circuit: from placed sub-blocks to a drawing."""

from collections import defaultdict
from collections.abc import Mapping

from ecg2gds.cells.assembly.antenna import pins_at_risk
from ecg2gds.cells.assembly.frame import Frame
from ecg2gds.cells.assembly.grid import add_grid, grid_spread
from ecg2gds.cells.assembly.maze import Maze
from ecg2gds.cells.assembly.metal import Metal
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.router import Router
from ecg2gds.cells.assembly.shields import add_shield
from ecg2gds.cells.assembly.supplies import ONE_TRACK_UA, add_straps, spread_for, widen
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.drawing import Box, Drawing, Placed, Track
from ecg2gds.cells.errors import RoutingError


class Wiring:
    def __init__(self, circuit: Circuit, placed: Mapping[Instance, Placed], frame: Frame) -> None:
        self.circuit, self._frame = circuit, frame
        self.nets = {name: Net(name, []) for name in circuit.nets}
        self.top_metal_edge_um: dict[str, float] = defaultdict(float)
        self._drawing = Drawing(children=list(placed.values()))
        self._blocks = {i.name: child.box(child.drawing.outline) for i, child in placed.items()}
        self._maze = Maze(frame.around(self._blocks))
        for instance, child in placed.items():
            self._adopt(instance, child)
        clocks = set(self._drawing.clocks)
        for name, net in self.nets.items():
            net.is_shielded = name in circuit.shields
            net.is_clock = name in circuit.clock_nets or not clocks.isdisjoint(net.pin_tracks)
        for name, current_ua in circuit.supplies_ua.items():
            self.nets[name].spread = spread_for(current_ua)
            self.nets[name].must_spread = current_ua > ONE_TRACK_UA
        self._pairs = [(self.nets[a], self.nets[b]) for a, b in circuit.mirrored_nets]

    def drawn(self) -> Drawing:
        drawing = self._drawing
        grid = []
        if self.circuit.grid_nets:
            grid = add_grid(
                drawing, self._blocks.values(), self._maze.frame, grid_spread(self.circuit)
            )
            for name, tracks in zip(self.circuit.grid_nets, grid, strict=True):
                self.nets[name].pins.insert(0, tracks)
        self._frame.add_ports(drawing, self.nets, self._maze.frame)
        self._add_straps()
        try:
            self._route()
        except RoutingError as error:
            if error.spot:
                error.spot.blocks, error.spot.obstacles = self._blocks, drawing.obstacles
            raise
        for net in self.nets.values():
            self._draw(net)
        if self._frame.is_top:
            self._frame.finish(drawing, self._maze.frame)
        else:
            wires = (
                t.nodes
                for tracks in (*grid, *(n.tracks for n in self.nets.values()))
                for t in tracks
            )
            outlines = (child.box(child.drawing.outline) for child in drawing.children)
            drawing.outline = Box.enclosing(*outlines, *wires)
        return drawing

    def _adopt(self, instance: Instance, child: Placed) -> None:
        drawing, inner = self._drawing, child.drawing
        drawing.obstacles += map(child.track, inner.obstacles)
        drawing.clocks += map(child.track, inner.clocks)
        drawing.shielded += map(child.track, inner.shielded)
        drawing.gates_um2 |= {child.track(t): area for t, area in inner.gates_um2.items()}
        for port, name in instance.nets.items():
            tracks = [child.track(track) for track in inner.pins[port]]
            self.nets[name].pins += [[t] for t in tracks] if port in inner.unjoined else [tracks]
            self.top_metal_edge_um[name] += inner.top_metal_edge_um.get(port, 0)

    def _add_straps(self) -> None:
        straps: list[Track] = []
        for net in self.nets.values():
            if net.spread:
                foreign = [
                    t for other in self.nets.values() if other is not net for t in other.pin_tracks
                ]
                blocks = [
                    box for name, box in self._blocks.items() if not name.startswith("guard ring")
                ]
                straps += add_straps(net, blocks, [*foreign, *self._drawing.obstacles])
        for strap in straps:
            self._drawing.add_wire(strap)

    def _route(self) -> None:
        """Route, and again with jumpers for as long as another gate turns out to need one."""
        nets = list(self.nets.values())
        router = Router(self._maze, nets, self._drawing, self._pairs)
        pending = nets
        while pending:
            router.route(pending)
            self._finish(Metal(router.prices, nets))
            at_risk = {net: pins_at_risk(net, self._drawing.gates_um2) for net in nets}
            pending = [net for net in nets if not at_risk[net] <= net.jumped and net.routed.size]
            for net in pending:
                net.jumped |= at_risk[net]

    def _finish(self, metal: Metal) -> None:
        images = dict(self._pairs) | {second: first for first, second in self._pairs}
        for net in sorted(self.nets.values(), key=lambda net: not net.is_mirrored):
            if not net.spread:
                metal.double_vias(net, images.get(net, net))
        clocks = [t for net in self.nets.values() if net.is_clock for t in net.tracks]
        for net in self.nets.values():
            if net.spread:
                widen(metal, net)
        for name, quiet in self.circuit.shields.items():
            add_shield(metal, self.nets[name], self.nets[quiet], [*clocks, *self._drawing.clocks])
        for net in self.nets.values():
            if net.spread or net.name in self.circuit.shields.values():
                metal.double_vias(net, net)

    def _draw(self, net: Net) -> None:
        drawing, maze = self._drawing, self._maze
        tracks = list(dict.fromkeys(net.tracks))
        for track in tracks:
            drawing.add_wire(track)
        for node in sorted(net.vias):
            drawing.add_via(int(maze.level[node]), int(maze.x[node]), int(maze.y[node]))
        metal = [*net.pin_tracks, *tracks]
        drawing.clocks += metal * net.is_clock
        drawing.shielded += metal * net.is_shielded
        if net.name not in self.circuit.ports:
            drawing.obstacles += metal
            return
        if net.way_out is not None and net.draws_exit:
            metal.insert(0, maze.spanning(net.way_out[-1], net.way_out[-1]))
        drawing.pins[net.name] = metal
        drawing.top_metal_edge_um[net.name] = self.top_metal_edge_um[net.name]
