"""One front end of a die as its benches see it: from the bond pads, under its own names."""

from dataclasses import replace

import klayout.db as kdb

from ecg2gds.cells.assembly.protected import CORE
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.study.check_layout import Netlists
from ecg2gds.flows.tapeout.die_macros import Macro
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.pdk.expressions import to_nm


def from_pads(guest: Macro, box_nm: kdb.Box, die: Parasitics, cells: PadCells) -> Netlists:
    """The schematic is the bare design's, so that the difference is all that the die costs."""
    own = _own_part(guest, box_nm, die)
    padded = [port for port, pin in guest.pins.items() if pin not in ("vdd", "vss")]
    devices: list[Device] = [
        d for port in padded for d in cells.devices_on(port) if len(set(d.nets)) > 1
    ]
    extracted = replace(
        own,
        netlist=replace(own.netlist, devices=(*own.netlist.devices, *devices)),
        capacitors_ff=(*own.capacitors_ff, *((port, "vss", cells.metal_ff) for port in padded)),
    )
    return Netlists(Parasitics(guest.design.source.netlist, (), (), {}), extracted)


def _own_part(guest: Macro, box_nm: kdb.Box, die: Parasitics) -> Parasitics:
    """What couples to another front end goes to ground instead."""
    devices = [
        d for d in die.netlist.devices if box_nm.contains(*map(to_nm, die.positions_um[d.name]))
    ]
    nets = {die.net_of[node] for device in devices for node in device.nets}
    ports = {pin: port for port, pin in guest.pins.items()}

    def renamed(node: str) -> str:
        net = die.net_of[node]
        own = ports.get(net) or net.removeprefix(f"{guest.label}__").removeprefix(f"{CORE}__")
        return own + node.removeprefix(net) if net in nets else "vss"

    plates = ((renamed(a), renamed(b), ff) for a, b, ff in die.capacitors_ff)
    net_of = {renamed(node): renamed(net) for node, net in die.net_of.items() if net in nets}
    return Parasitics(
        Netlist(
            guest.design.name,
            guest.design.source.ports,
            tuple(replace(d, nets=tuple(map(renamed, d.nets))) for d in devices),
        ),
        tuple(
            (renamed(a), renamed(b), ohm)
            for a, b, ohm in die.resistors_ohm
            if die.net_of[a] in nets
        ),
        tuple((a, b, ff) for a, b, ff in plates if net_of[a] != net_of[b]),
        net_of,
    )
