"""A finished layout inside a frame on the routing grid, with its pins wired out to that frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import klayout.db as kdb
import numpy as np

from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.naming import stable_name
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region, first_placement, shapes_on
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.study.layout_source import GivenLayout
from ecg2gds.flows.tapeout.die_macros import Macro
from ecg2gds.flows.tapeout.escape_routing import WIDTHS_NM, Escape, bring_out
from ecg2gds.flows.tapeout.fill import has_fill
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist
from ecg2gds.flows.tapeout.given_layout import editable_copy, verified_circuit
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.pdk.grid import PITCH_NM, WIRE_UA_PER_UM
from ecg2gds.pdk.layers import DBU_UM, METALS, VIAS


@dataclass(frozen=True)
class FramedLayout:
    """A layout with its escape wires. `frame` is in pitches, in the layout's own coordinates."""

    label: str
    file: LayoutFile
    netlist: FlatNetlist
    frame: Box
    escapes: Mapping[str, Escape]

    @classmethod
    def of_given(cls, macro: Macro, source: GivenLayout) -> Self:
        """Check a user's layout against its netlist first, and put its substrate on the ground."""
        schematic = macro.design.with_rail_volts(source.schematic)
        circuit, net_names = verified_circuit(source.layout, schematic)
        substrate_nets = loose_substrate_nets(schematic, ())
        if circuit.substrate_net in net_names:
            substrate_nets.append(net_names[circuit.substrate_net])
        netlist = FlatNetlist.of(source, dict.fromkeys(substrate_nets, macro.uses.grounds[0]))
        if netlist.global_nets:
            raise InputError(
                f"{macro.label}: the global net {min(netlist.global_nets)} has no label in "
                f"{source.layout.path.name}, so no pad could be wired to it"
            )
        return cls.of(macro, circuit, netlist)

    @classmethod
    def of(cls, macro: Macro, circuit: LayoutCircuit, netlist: FlatNetlist) -> Self:
        labels = _labels_by_port(circuit, netlist)
        wired = {port: sites for port, sites in labels.items() if _has_metal(circuit, sites)}
        wired_grounds = [port for port in macro.uses.grounds if port in wired]
        for port, sites in labels.items():
            # After LVS, a port without a label can only be the substrate.
            is_substrate = not sites or circuit.net_of(sites[0]) == circuit.substrate_net
            if is_substrate and port not in macro.uses.grounds:
                raise InputError(
                    f"{macro.label}: the pin {port} is the substrate, which a die grounds. "
                    "Give it the role of ground"
                )
            if port not in wired and not (is_substrate and wired_grounds):
                raise InputError(
                    f"{macro.label}: no wire can reach the pin {port}: it has no metal"
                )
        # The substrate needs no wire of its own, since the taps around the macro ground it.
        grounded = {port: wired_grounds[0] for port in labels if port not in wired}
        devices = [
            replace(d, nets=tuple(grounded.get(n, n) for n in d.nets)) for d in netlist.devices
        ]
        netlist = replace(netlist, devices=tuple(devices), links={**netlist.links, **grounded})

        power_first = sorted(
            wired, key=lambda port: macro.uses.use_of(port) not in ("power", "ground")
        )
        frame, escapes = bring_out(circuit, {port: wired[port] for port in power_first})
        return cls(macro.label, circuit.layout, netlist, frame, escapes)

    @property
    def drawing(self) -> Drawing:
        """The empty frame with its pins, centred on the origin as the placer wants it."""
        x, y = self.frame.centre
        drawing = Drawing(self._frame_name, self.frame.moved(-x, -y))
        for port, escape in self.escapes.items():
            drawing.add_pin(port, Track(escape.end.level, escape.end.nodes.moved(-x, -y)))
        return drawing

    @property
    def notes(self) -> list[str]:
        """A sentence for each pin whose way out carries less current than the usual one."""
        notes = []
        for port, escape in self.escapes.items():
            width_um = escape.width_nm * DBU_UM
            if escape.width_nm < WIDTHS_NM[0]:
                notes.append(
                    f"{port} leaves {self.label} on a wire of {width_um:g} µm, which may carry "
                    f"{width_um * WIRE_UA_PER_UM / 1000:.2f} mA."
                )
            if any([layer for layer, _ in escape.shapes].count(via) == 1 for via in VIAS):
                notes.append(f"{port} leaves {self.label} through a single via.")
        return notes

    def copy_into(self, wrapper: kdb.Layout) -> kdb.Box | None:
        """Put the layout and its wires in the wrapper's frame. If it has fill, return its box."""
        source, source_top = editable_copy(self.file)
        # A cell named like one of the foundry's or the shuttle's would be taken for it, unchecked.
        for cell in source.each_cell():
            cell.name = f"user_{self.label}_{cell.name}"
        copy = wrapper.create_cell(source_top.name)
        copy.copy_tree(source_top)

        frame = wrapper.cell(self._frame_name)
        x, y = self.frame.centre
        centring = kdb.Trans(-x * PITCH_NM, -y * PITCH_NM)
        frame.insert(kdb.CellInstArray(copy.cell_index(), centring))
        shapes = [shape for escape in self.escapes.values() for shape in escape.shapes]
        for layer in (*METALS, *VIAS):
            wires = boxes_region(box for on, box in shapes if on == layer)
            shapes_on(frame, layer).insert(wires.merged().transformed(centring))
        if not has_fill(copy):
            return None
        placement = first_placement(wrapper.top_cell(), copy.name)
        return (placement * copy.dbbox()).to_itype(DBU_UM)

    @property
    def _frame_name(self) -> str:
        return stable_name("frame", self.label)


def _labels_by_port(circuit: LayoutCircuit, netlist: FlatNetlist) -> dict[str, list[Site]]:
    """Ports that the netlist joins count as the first of them."""
    labels: dict[str, list[Site]] = {}
    for port in netlist.ports:
        sites = [site for text, site in circuit.pins if name_key(text) == name_key(port)]
        labels.setdefault(netlist.links.get(port, port), []).extend(sites)
    return labels


def _has_metal(circuit: LayoutCircuit, labels: Sequence[Site]) -> bool:
    metals = [circuit.wiring.layers[metal.name.lower()].ids for metal in METALS]
    own_islands = [circuit.islands[label.piece] for label in labels]
    return bool(np.isin(own_islands, circuit.islands[np.concatenate(metals)]).any())
