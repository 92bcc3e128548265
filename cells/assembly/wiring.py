"""Wiring one level of a circuit: from placed sub-blocks to a drawing."""

from collections import defaultdict
from collections.abc import Mapping

from ecg2gds.cells.assembly.antenna import pins_at_risk
from ecg2gds.cells.assembly.frame import Frame
from ecg2gds.cells.assembly.maze import Maze
from ecg2gds.cells.assembly.metal import Metal
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.router import Router
from ecg2gds.cells.assembly.shields import add_shield
from ecg2gds.cells.assembly.supplies import ONE_TRACK_UA, add_straps, spread_for, widen
from ecg2gds.cells.assembly.supply_grid import add_grid, grid_spread
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.drawing import Box, Drawing, Placed, Track
from ecg2gds.cells.errors import RoutingError


class Wiring:
    """Wires the placed sub-blocks of one circuit. Call `draw` once, for the result."""

    def __init__(self, circuit: Circuit, placed: Mapping[Instance, Placed], frame: Frame) -> None:
        self.circuit = circuit
        self.nets = {name: Net(name, []) for name in circuit.nets}
        self.top_metal_edge_um: dict[str, float] = defaultdict(float)
        self._frame = frame
        self._drawing = Drawing(children=list(placed.values()))
        self._blocks = {instance.name: child.outline for instance, child in placed.items()}
        self._maze = Maze(frame.around(self._blocks))
        for instance, child in placed.items():
            self._add_child(instance, child)
        clocks = set(self._drawing.clocks)
        for name, net in self.nets.items():
            net.is_shielded = name in circuit.shields
            net.is_clock = name in circuit.clock_nets or not clocks.isdisjoint(net.pin_tracks)
        for name, current_ua in circuit.supplies_ua.items():
            self.nets[name].spread = spread_for(current_ua)
            self.nets[name].must_spread = current_ua > ONE_TRACK_UA
        self._supplies = [net for net in self.nets.values() if net.spread]
        self._pairs = [(self.nets[a], self.nets[b]) for a, b in circuit.mirrored_nets]

    def draw(self) -> Drawing:
        """Add the supply grid, the rails and the straps, route the rest, and return the drawing."""
        drawing = self._drawing
        grid_tracks = self._add_supply_grid()
        self._frame.add_ports(drawing, self.nets, self._maze.frame)
        self._add_straps()
        try:
            self._route()
        except RoutingError as error:
            if error.spot:
                error.spot.blocks = self._blocks
                error.spot.obstacles = drawing.obstacles
            raise
        for net in self.nets.values():
            self._draw_net(net)
        if self._frame.is_top:
            self._frame.finish(drawing, self._maze.frame)
        else:
            # A sub-block's outline shrinks to what is really there.
            wires = grid_tracks + [track for net in self.nets.values() for track in net.tracks]
            outlines = [child.outline for child in drawing.children]
            drawing.outline = Box.enclosing(*outlines, *(wire.nodes for wire in wires))
        return drawing

    def _add_child(self, instance: Instance, child: Placed) -> None:
        """Take over a child's pins, obstacles and gates, in this cell's coordinates."""
        drawing = self._drawing
        inner = child.drawing
        drawing.obstacles += map(child.track, inner.obstacles)
        drawing.clocks += map(child.track, inner.clocks)
        drawing.shielded += map(child.track, inner.shielded)
        drawing.gates_um2 |= {child.track(track): area for track, area in inner.gates_um2.items()}
        for port, name in instance.nets.items():
            tracks = [child.track(track) for track in inner.pins[port]]
            if port in inner.unjoined:
                self.nets[name].pins += [[track] for track in tracks]
            else:
                self.nets[name].pins.append(tracks)
            self.top_metal_edge_um[name] += inner.top_metal_edge_um.get(port, 0)

    def _add_supply_grid(self) -> list[Track]:
        """Draw the grid, if there is one, as its nets' first pins. Return all its tracks."""
        if not self.circuit.grid_nets:
            return []
        spread = grid_spread(self.circuit)
        meshes = add_grid(self._drawing, self._blocks.values(), self._maze.frame, spread)
        for name, mesh in zip(self.circuit.grid_nets, meshes, strict=True):
            self.nets[name].pins.insert(0, mesh)
        return [track for mesh in meshes for track in mesh]

    def _add_straps(self) -> None:
        # A guard ring's outline covers all that it surrounds, where straps may well run.
        blocks = [box for name, box in self._blocks.items() if not name.startswith("guard ring")]
        for supply in self._supplies:
            other_nets = [net for net in self.nets.values() if net is not supply]
            other_pins = [track for net in other_nets for track in net.pin_tracks]
            for strap in add_straps(supply, blocks, other_pins + self._drawing.obstacles):
                self._drawing.add_wire(strap)

    def _route(self) -> None:
        """Route, and do so again with jumpers for as long as another gate turns out to need one."""
        nets = list(self.nets.values())
        router = Router(self._maze, nets, self._drawing, self._pairs)
        pending = nets
        while pending:
            router.route(pending)
            self._improve(Metal(router.prices, nets))
            pending = []
            for net in nets:
                unprotected = pins_at_risk(net, self._drawing.gates_um2) - net.jumped
                if unprotected and net.routed.size:
                    net.jumped |= unprotected
                    pending.append(net)

    def _improve(self, metal: Metal) -> None:
        """Use the room that routing left: for second vias, then wider supplies, then shields."""
        nets = self.nets.values()
        images = dict(self._pairs) | {second: first for first, second in self._pairs}
        mirrored_first = sorted(nets, key=lambda net: not net.is_mirrored)
        for net in mirrored_first:
            if not net.spread:
                metal.double_vias(net, images.get(net, net))
        clocks = [net for net in nets if net.is_clock]
        clock_tracks = [track for net in clocks for track in net.tracks] + self._drawing.clocks
        for supply in self._supplies:
            widen(metal, supply)
        for name, quiet in self.circuit.shields.items():
            add_shield(metal, self.nets[name], self.nets[quiet], clock_tracks)
        for net in nets:
            if net.spread or net.name in self.circuit.shields.values():
                metal.double_vias(net, net)

    def _draw_net(self, net: Net) -> None:
        """Draw a net's wires and vias, and record its metal as a pin or else as an obstacle."""
        drawing = self._drawing
        maze = self._maze
        tracks = list(dict.fromkeys(net.tracks))
        for track in tracks:
            drawing.add_wire(track)
        for node in sorted(net.vias):
            drawing.add_via(int(maze.level[node]), int(maze.x[node]), int(maze.y[node]))
        metal = net.pin_tracks + tracks
        if net.is_clock:
            drawing.clocks += metal
        if net.is_shielded:
            drawing.shielded += metal
        if net.name not in self.circuit.ports:
            drawing.obstacles += metal
            return
        if net.exit_path is not None and net.draws_exit:
            metal.insert(0, maze.track_at(net.exit_path[-1]))  # the first track gets the label
        drawing.pins[net.name] = metal
        drawing.top_metal_edge_um[net.name] = self.top_metal_edge_um[net.name]
