"""Gates and wells that nothing gives a voltage."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.flows.verify.locate import layer_name
from ecg2gds.pdk.connectivity import WELLS
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind
from ecg2gds.pdk.wiring import Ids, connected_groups

_LEAKY = (Kind.CAPACITOR, Kind.MOS_CAPACITOR, Kind.DIODE)


class _DcPaths:
    """Groups of nets that channels, resistors and bipolars can join."""

    def __init__(self, nets: Nets) -> None:
        circuit = nets.circuit
        links = [link for device in nets.devices for link in _conducting(device, nets.of(device))]
        starts, ends = np.array(links, dtype=np.intp).reshape(-1, 2).T
        self.group_of: Ids = connected_groups(int(circuit.nets.max()) + 1, starts, ends)
        sources = {*nets.pins, *nets.rails, *nets.unlabelled_globals, circuit.substrate_net}
        sources.update(net for box in circuit.boxes for net in nets.of(box))
        self._driven = set(self.group_of[list(sources)].tolist())
        # A label may be a pin that the netlist leaves out, and a capacitor or diode may be meant.
        leaky = (net for d in nets.devices if d.model.kind in _LEAKY for net in nets.of(d))
        self._explained = set(self.group_of[[*nets.labelled, *leaky]].tolist())

    def floats(self, net: int) -> bool:
        return self.group_of[net] not in self._driven

    def may_be_meant(self, net: int) -> bool:
        return self.group_of[net] in self._explained


def _conducting(device: DrawnDevice, nets: list[int]) -> list[tuple[int, int]]:
    kind = device.model.kind
    if kind is Kind.MOSFET:
        return [(nets[0], nets[2])]
    if kind in BIPOLARS:
        return [(nets[0], nets[1]), (nets[1], nets[2])]
    return [(nets[0], nets[1])] if kind in RESISTORS else []


def floating_gates_and_wells(nets: Nets) -> Iterator[Finding]:
    paths = _DcPaths(nets)
    transistors = [device for device in nets.devices if device.model.kind is Kind.MOSFET]
    in_use = {device for device in transistors if _can_carry_current(device, nets)}
    on_gate = defaultdict(list)
    for device in transistors:
        on_gate[nets.of(device)[1]].append(device)
    for net, devices in on_gate.items():
        if paths.floats(net):
            used = [device for device in devices if device in in_use]
            yield Finding(
                f"the gate of {nets.describe((used or devices)[0])} floats: {nets.name(net)} has "
                "no DC path to a pin",
                is_certain=bool(used) and not paths.may_be_meant(net),
            )
    yield from _floating_wells(nets, paths, in_use)


def _can_carry_current(transistor: DrawnDevice, nets: Nets) -> bool:
    """A dummy has its source on its drain, or one of them on nothing."""
    drain, _, source, _ = nets.of(transistor)
    return drain != source and all(
        len(nets.terminals[net]) > 1 or net in nets.labelled for net in (drain, source)
    )


def _floating_wells(nets: Nets, paths: _DcPaths, in_use: set[DrawnDevice]) -> Iterator[Finding]:
    """Certain if the well is a transistor's bulk. A deep well under a biased one is not."""
    wiring, reported = nets.circuit.wiring, set()
    for well in WELLS:
        for piece in wiring.layers[well].ids.tolist():
            net = int(nets.circuit.nets[piece])
            if net in reported or not paths.floats(net):
                continue
            reported.add(net)
            held = [d for d, _ in nets.terminals[net] if d in in_use and nets.of(d)[-1] == net]
            if held:
                what = f"the well of {nets.describe(held[0])}"
            else:
                point = wiring.shape_of(piece).representative_point()
                what = f"the {layer_name(well)} at {position(point.x, point.y)}"
            yield Finding(
                f"{what} floats: it has no DC path to a pin",
                is_certain=bool(held) and not paths.may_be_meant(net),
            )
