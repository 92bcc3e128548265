"""The die's schematic: the pad cells, and a flat core between them."""

from collections import Counter
from dataclasses import replace

from ecg2gds.cells.assembly.protected import CORE
from ecg2gds.flows.formats.spice.writer import subcircuit_text
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist
from ecg2gds.flows.tapeout.floorplan import Floorplan
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.pdk.shuttle import IO_LIBRARY, PAD_PINS


def core_name(die: str) -> str:
    return f"{die}_core"


def die_spice(plan: Floorplan, cells: PadCells) -> str:
    """Return two subcircuits: the core, and the die that calls it and the foundry's cells."""
    name, pins = plan.top.name, tuple(plan.pin_sites)
    rails = plan.pinout.ring.by_pad_port()

    def call(instance: str, master: str, pin: str = "") -> str:
        nets = [rails.get(port, pin) for port in cells.ports[master]]
        return f"X{instance} {' '.join(nets)} {master}"

    lines = [f"Xcore {' '.join(pins)} {core_name(name)}"]
    for pad in plan.pads:
        instance = f"pad_{pad.net}" if pad.is_wired else f"site_{pad.site.name.lower()}"
        lines.append(call(instance, pad.cell, pad.net))
    corners_and_fillers = Counter(master for master, _ in plan.ring if master not in PAD_PINS)
    for master, count in corners_and_fillers.items():
        short_name = master.rpartition("__")[2]
        lines.append(f"{call(short_name, master)} m={count}")
    core = _core(plan).text(core_name(name), "The front ends, with their ESD protection")
    title = f"The whole die. It needs the PDK's {IO_LIBRARY}.spice."
    return core + subcircuit_text(name, pins, lines, title)


def _core(plan: Floorplan) -> FlatNetlist:
    devices, values = [], {}
    for placed in plan.boxes:
        label, die_nets = placed.macro.label, placed.die_nets()
        for device in placed.circuit.devices:
            nets = tuple(die_nets[net] for net in device.nets)
            devices.append(replace(device, name=f"{label}__{device.name}", nets=nets))
        for name, value in placed.netlist.values.items():
            values[f"{label}__{CORE}__{name}"] = value
    return FlatNetlist(tuple(plan.pin_sites), tuple(devices), values=values)
