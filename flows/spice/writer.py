"""Netlists as text: SPICE for simulators, CDL for the foundry's LVS runset."""

from collections.abc import Iterable

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.pdk.devices import Kind

_SIZE_NAMES = {
    Kind.MOSFET: ("w", "l"),
    Kind.RESISTOR: ("r_width", "r_length"),
    Kind.METAL_RESISTOR: ("r_width", "r_length"),
    Kind.CAPACITOR: ("c_width", "c_length"),
    Kind.MOS_CAPACITOR: ("c_width", "c_length"),
}
_CDL_PREFIXES = {Kind.MOSFET: "M", Kind.RESISTOR: "R", Kind.CAPACITOR: "C"}


def subcircuit_text(name: str, ports: Iterable[str], lines: Iterable[str], title: str) -> str:
    heading = [f"* {line}" for line in title.splitlines()]
    return "\n".join([*heading, f".subckt {name} {' '.join(ports)}", *lines, f".ends {name}", ""])


def spice_line(device: Device) -> str:
    """A call of the foundry's subcircuit; a diode is the one device that is a plain model."""
    kind, w_um, l_um = device.model.kind, device.w_um, device.l_um
    prefix = "D" if kind is Kind.DIODE else "X"
    line = f"{prefix}{device.name} {' '.join(device.nets)} {device.model.name}"
    if kind is Kind.DIODE:
        line += f" area={w_um * l_um:.7g}p pj={2 * (w_um + l_um):.7g}u"
    elif kind in _SIZE_NAMES:
        width, length = _SIZE_NAMES[kind]
        line += f" {width}={w_um:.7g}u {length}={l_um:.7g}u"
    if junctions := device.junctions:
        line += (
            f" ad={junctions.drain_area_um2:.6g}p as={junctions.source_area_um2:.6g}p"
            f" pd={junctions.drain_perimeter_um:.6g}u ps={junctions.source_perimeter_um:.6g}u"
        )
    return line if device.count == 1 else f"{line} m={device.count}"


def spice_text(netlist: Netlist, title: str) -> str:
    return subcircuit_text(netlist.name, netlist.ports, map(spice_line, netlist.devices), title)


def cdl_text(netlist: Netlist, title: str) -> str:
    """The runset reads no `X` devices, and ignores `m` on resistors: each copy gets a line."""
    lines = [
        f"{_CDL_PREFIXES[device.model.kind]}{device.name}_{copy} {' '.join(device.nets)}"
        f" {device.model.runset_name or device.model.name}"
        f" W={device.w_um:.7g}u L={device.l_um:.7g}u"
        for device in netlist.devices
        for copy in range(device.count)
    ]
    return subcircuit_text(netlist.name, netlist.ports, lines, title)
