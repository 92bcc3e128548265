"""The die's schematic: the pad cells, and a flat core between them."""

from collections import Counter
from dataclasses import replace

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.formats.spice.writer import spice_text, subcircuit_text
from ecg2gds.flows.tapeout.floorplan import Floorplan
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_ring import Pad
from ecg2gds.pdk.shuttle import IO_LIBRARY, PAD_PINS, RAILS


def core_name(die: str) -> str:
    return f"{die}_core"


def _instance_name(pad: Pad) -> str:
    return f"pad_{pad.net}" if pad.is_wired else f"site_{pad.site.name.lower()}"


def die_spice(plan: Floorplan, cells: PadCells) -> str:
    name, pins = plan.top.name, tuple(plan.pin_sites)
    devices = (
        replace(
            d,
            name=f"{guest.label}__{d.name}",
            nets=tuple(guest.pins.get(n, f"{guest.label}__{n}") for n in d.nets),
        )
        for guest, circuit in plan.circuits.items()
        for d in circuit.devices
    )

    def call(instance: str, master: str, pin: str = "") -> str:
        return (
            f"X{instance} {' '.join(RAILS.get(port, pin) for port in cells.ports[master])} {master}"
        )

    others = Counter(master for master, _ in plan.ring if master not in PAD_PINS)
    lines = (
        f"Xcore {' '.join(pins)} {core_name(name)}",
        *(call(_instance_name(pad), pad.cell, pad.net) for pad in plan.pads),
        *(
            f"{call(master.rpartition('__')[2], master)} m={count}"
            for master, count in others.items()
        ),
    )
    core = spice_text(
        Netlist(core_name(name), pins, (*devices,)), "The front ends, with their ESD protection"
    )
    return core + subcircuit_text(
        name, pins, lines, f"The whole die. It needs the PDK's {IO_LIBRARY}.spice."
    )
