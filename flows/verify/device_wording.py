"""How the messages of LVS name a device, and give its position and size."""

from collections.abc import Iterator

from ecg2gds.flows.verify.combined_devices import FIXED_SIZE_KINDS, CombinedDevice
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.devices import RESISTORS

_FF_PER_FARAD = 1e15


def name_of(device: CombinedDevice) -> str:
    """The name of a netlist device: "M1", or "M1 (with 3 more)" if it combines several."""
    first, *others = device.from_netlist
    return f"{first.name} (with {len(others)} more)" if others else first.name


def position_of(device: CombinedDevice) -> str:
    """The position of a layout device's first finger or segment."""
    first = device.from_layout[0]
    return position(first.x_nm, first.y_nm)


def size_of(device: CombinedDevice) -> str:
    """The size or value of a device, with its model: "4 × 0.5 µm nfet_03v3"."""
    if device.is_by_value:
        return f"{_value_of(device)} {device.model.name}"
    if device.length_um:
        return f"{device.parallel_size:.6g} × {device.length_um:.6g} µm {device.model.name}"
    unit = "×" if device.model.kind in FIXED_SIZE_KINDS else "µm²"
    return f"{device.parallel_size:.6g} {unit} {device.model.name}"


def size_differences(in_layout: CombinedDevice, in_netlist: CombinedDevice) -> Iterator[Difference]:
    """A difference for each dimension in which two paired devices disagree."""

    def difference(layout_text: str, netlist_text: str) -> Difference:
        subject = f"{name_of(in_netlist)} at {position_of(in_layout)}"
        message = f"{subject} is {layout_text} in the layout, {netlist_text} in the netlist"
        return Difference("size", message)

    if in_layout.has_size_of(in_netlist):
        return
    if in_layout.is_by_value or in_netlist.is_by_value:
        yield difference(_value_of(in_layout), _value_of(in_netlist))
        return
    if not in_layout.has_parallel_size_of(in_netlist):
        drawn = f"{in_layout.parallel_size:.7g}"
        wanted = f"{in_netlist.parallel_size:.7g}"
        if in_layout.length_um:
            yield difference(f"{drawn} µm wide", f"{wanted} µm")
        elif in_layout.model.kind in FIXED_SIZE_KINDS:
            yield difference(f"{drawn} in parallel", wanted)
        else:
            yield difference(f"{drawn} µm²", f"{wanted} µm²")
    if not in_layout.has_length_of(in_netlist):
        yield difference(f"{in_layout.length_um:.7g} µm long", f"{in_netlist.length_um:.7g} µm")


def _value_of(device: CombinedDevice) -> str:
    if device.model.kind in RESISTORS:
        return f"{device.modelled_value:.6g} Ω"
    return f"{device.modelled_value * _FF_PER_FARAD:.6g} fF"
