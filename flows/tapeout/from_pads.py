"""One macro of a die as its benches see it: from the bond pads, under its own names."""

from collections.abc import Mapping
from dataclasses import replace

import klayout.db as kdb

from ecg2gds.cells.assembly.protected import CORE, behind_resistor
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.extract.node_names import spice_name
from ecg2gds.flows.extract.parasitics import Branch, Parasitics
from ecg2gds.flows.study.check_layout import Netlists
from ecg2gds.flows.tapeout.die_macros import Macro
from ecg2gds.flows.tapeout.flat_netlist import UniqueNames, gate_net
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.protected_macro import ProtectedMacro
from ecg2gds.flows.tapeout.rails import RingNets
from ecg2gds.pdk.expressions import to_nm


def from_pads(
    placed: ProtectedMacro, box_nm: kdb.Box, die: Parasitics, cells: PadCells
) -> Netlists:
    """Return the bare design's schematic, and the part of the die's netlist that it became.

    The difference between the two is all that the die costs.
    """
    extracted = _with_pads(_own_part(placed, box_nm, die), placed.macro, cells)
    return Netlists(_schematic(placed), extracted)


def _schematic(placed: ProtectedMacro) -> Parasitics:
    netlist = placed.netlist
    ports = {port: spice_name(port) for port in netlist.ports}
    devices = tuple(
        replace(d, nets=tuple(ports.get(n, n) for n in d.nets)) for d in netlist.devices
    )
    links = tuple((ports[port], ports[other], 0.0) for port, other in netlist.links.items())
    name = spice_name(placed.macro.design.name)
    return Parasitics(Netlist(name, tuple(ports.values()), devices), links, (), {})


def _port_of_pin(macro: Macro) -> dict[str, str]:
    """Return the first port on each of the die's pins, as the benches spell it."""
    ports: dict[str, str] = {}
    for port, pin in macro.pins.items():
        ports.setdefault(pin, spice_name(port))
    return ports


def _own_rails(macro: Macro) -> RingNets:
    ports = _port_of_pin(macro)
    return RingNets(ports[macro.pins[macro.uses.supplies[0]]], ports[macro.ring.ground])


def _own_part(placed: ProtectedMacro, box_nm: kdb.Box, die: Parasitics) -> Parasitics:
    """Keep the devices in the macro's box and their nets. Coupling to any other goes to ground."""
    macro = placed.macro
    devices = [
        device
        for device in die.netlist.devices
        if box_nm.contains(*map(to_nm, die.positions_um[device.name]))
    ]
    nets = {die.net_of[node] for device in devices for node in device.nets}
    nets.update(die.net_of[spice_name(pin)] for pin in macro.pins.values())
    net_of_node = {node: net for node, net in die.net_of.items() if net in nets}
    names = _own_node_names(placed, net_of_node)
    net_of = {names[node]: names[net] for node, net in net_of_node.items()}

    ground = _own_rails(macro).ground
    capacitors: list[Branch] = []
    for first, second, ff in die.capacitors_ff:
        ends = names.get(first, ground), names.get(second, ground)
        if net_of[ends[0]] != net_of[ends[1]]:
            capacitors.append((*ends, ff))
    resistors = [(names[a], names[b], ohm) for a, b, ohm in die.resistors_ohm if a in names]

    # Where several ports share a pad, a link of no resistance joins the others to the first.
    first_ports = _port_of_pin(macro)
    ports = {spice_name(port): first_ports[pin] for port, pin in macro.pins.items()}
    resistors += ((port, first, 0.0) for port, first in ports.items() if port != first)
    renamed = tuple(replace(d, nets=tuple(names[node] for node in d.nets)) for d in devices)
    netlist = Netlist(spice_name(macro.design.name), tuple(ports), renamed)
    positions_um = {device.name: die.positions_um[device.name] for device in devices}
    return Parasitics(
        netlist, tuple(resistors), tuple(capacitors), net_of | ports, positions_um=positions_um
    )


def _own_node_names(placed: ProtectedMacro, net_of_node: Mapping[str, str]) -> dict[str, str]:
    """Name each net as the schematic does, and its further nodes after it. No two get one name."""
    known = _schematic_names(placed)
    unique = UniqueNames([*known.values(), *map(spice_name, placed.netlist.ports)])
    prefix = f"{spice_name(placed.macro.label).lower()}__"
    names = {}
    for net in dict.fromkeys(net_of_node.values()):
        names[net] = known.get(net.lower()) or unique.like(net.removeprefix(prefix))
    for node, net in net_of_node.items():
        if node != net:
            names[node] = unique.like(names[net] + node.removeprefix(net))
    return names


def _schematic_names(placed: ProtectedMacro) -> dict[str, str]:
    """Map the die's nets, in lower case, to the names that the design's benches know them by."""
    die_nets, netlist = placed.die_nets(), placed.netlist
    inner_nets = {net for device in netlist.devices for net in device.nets} - set(netlist.ports)
    names = {die_nets[f"{CORE}__{net}"]: net for net in inner_nets}
    for port in placed.guarded:
        names[die_nets[behind_resistor(placed.nets[port])]] = gate_net(port)
    names |= _port_of_pin(placed.macro)
    return {spice_name(die_net).lower(): name for die_net, name in names.items()}


def _with_pads(own: Parasitics, macro: Macro, cells: PadCells) -> Parasitics:
    """Add the diodes and the capacitance of each analog pad."""
    rails = _own_rails(macro)
    ports = [port for pin, port in _port_of_pin(macro).items() if pin not in macro.ring]
    diodes: list[Device] = []
    for port in ports:
        diodes += (d for d in cells.devices_on(port, rails) if len(set(d.nets)) > 1)
    capacitors = [(port, rails.ground, cells.metal_ff) for port in ports]
    return replace(
        own,
        netlist=replace(own.netlist, devices=(*own.netlist.devices, *diodes)),
        capacitors_ff=(*own.capacitors_ff, *capacitors),
    )
