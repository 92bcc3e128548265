"""Writing netlists as text: SPICE for simulators, and CDL for the foundry's LVS runset."""

from collections.abc import Iterable

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind

_SIZE_NAMES = {
    Kind.MOSFET: ("w", "l"),
    Kind.RESISTOR: ("r_width", "r_length"),
    Kind.METAL_RESISTOR: ("r_width", "r_length"),
    Kind.CAPACITOR: ("c_width", "c_length"),
    Kind.MOS_CAPACITOR: ("c_width", "c_length"),
}
_CDL_PREFIXES = {
    Kind.MOSFET: "M",
    Kind.DIODE: "D",
    **dict.fromkeys(RESISTORS, "R"),
    **dict.fromkeys((Kind.CAPACITOR, Kind.MOS_CAPACITOR), "C"),
    **dict.fromkeys(BIPOLARS, "Q"),
}


def subcircuit_text(name: str, ports: Iterable[str], lines: Iterable[str], title: str) -> str:
    """Return a `.subckt` around these lines, under the title as a comment."""
    heading = [f"* {line}" for line in title.splitlines()]
    return "\n".join([*heading, f".subckt {name} {' '.join(ports)}", *lines, f".ends {name}", ""])


def spice_line(device: Device) -> str:
    """Return a device as a call of the foundry's subcircuit, or a diode as a plain `D` card."""
    kind = device.model.kind
    w_um, l_um = device.w_um, device.l_um
    prefix = "D" if kind is Kind.DIODE else "X"
    line = f"{prefix}{device.name} {' '.join(device.nets)} {device.variant or device.model.name}"
    if kind is Kind.DIODE:
        line += f" area={w_um * l_um:.7g}p pj={2 * (w_um + l_um):.7g}u"
    elif kind in _SIZE_NAMES:
        width, length = _SIZE_NAMES[kind]
        line += f" {width}={w_um:.7g}u {length}={l_um:.7g}u"
    if device.fingers > 1:
        line += f" nf={device.fingers}"
    if junctions := device.junctions:
        line += (
            f" ad={junctions.drain_area_um2:.6g}p as={junctions.source_area_um2:.6g}p"
            f" pd={junctions.drain_perimeter_um:.6g}u ps={junctions.source_perimeter_um:.6g}u"
        )
    return line if device.count == 1 else f"{line} m={device.count}"


def simulated_line(device: Device) -> str:
    """Return `spice_line`, but with parallel diodes merged into one.

    ngspice 39 applies a diode's `m` again in each analysis.
    """
    if device.model.kind is not Kind.DIODE:
        return spice_line(device)
    area_um2 = device.w_um * device.l_um
    perimeter_um = 2 * (device.w_um + device.l_um)
    head = spice_line(device).partition(" area=")[0]
    return f"{head} area={area_um2 * device.count:.7g}p pj={perimeter_um * device.count:.7g}u"


def spice_text(netlist: Netlist, title: str) -> str:
    return subcircuit_text(netlist.name, netlist.ports, map(spice_line, netlist.devices), title)


def cdl_text(netlist: Netlist, title: str) -> str:
    """Return a netlist for the LVS runset, which reads no `X` devices.

    Each parallel copy gets a line of its own, since the runset ignores `m` on resistors.
    """
    copies = (device for device in netlist.devices for _ in range(device.count))
    lines = (_cdl_line(number, device) for number, device in enumerate(copies, 1))
    return subcircuit_text(netlist.name, netlist.ports, lines, title)


def _cdl_line(number: int, device: Device) -> str:
    kind = device.model.kind
    w_um, l_um = device.w_um, device.l_um
    model = device.variant or device.model.runset_name or device.model.name
    line = f"{_CDL_PREFIXES[kind]}{number}_{device.name} {' '.join(device.nets)} {model}"
    if kind is Kind.DIODE:
        return f"{line} A={w_um * l_um:.7g}p P={2 * (w_um + l_um):.7g}u"
    return line if kind in BIPOLARS else f"{line} W={w_um:.7g}u L={l_um:.7g}u"
