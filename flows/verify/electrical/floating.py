"""Finding gates and wells that have no DC path to anything that sets their voltage."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.flows.verify.locate import layer_name
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.connectivity import WELLS
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind
from ecg2gds.pdk.wiring import Ids, connected_groups

_CAPACITORS_AND_DIODES = (Kind.CAPACITOR, Kind.MOS_CAPACITOR, Kind.DIODE)


class _DcPaths:
    """The groups of nets between which channels, resistors and bipolars can carry a DC current."""

    def __init__(self, nets: Nets) -> None:
        circuit = nets.circuit
        links = [link for device in nets.devices for link in _dc_links(device, nets.of(device))]
        starts, ends = np.array(links, dtype=np.intp).reshape(-1, 2).T
        self._group_of: Ids = connected_groups(int(circuit.nets.max()) + 1, starts, ends)
        driven_nets = {*nets.pins, *nets.rails, *nets.unlabelled_globals, circuit.substrate_net}
        for box in circuit.black_boxes:
            driven_nets.update(nets.of(box))
        self._driven_groups = set(self._group_of[list(driven_nets)].tolist())
        excused_nets = list(nets.labelled)
        for device in nets.devices:
            if device.model.kind in _CAPACITORS_AND_DIODES:
                excused_nets += nets.of(device)
        self._excused_groups = set(self._group_of[excused_nets].tolist())

    def floats(self, net: int) -> bool:
        """Whether a net has no DC path to a pin, a rail, the substrate or a black box."""
        return self._group_of[net] not in self._driven_groups

    def may_float_on_purpose(self, net: int) -> bool:
        """Whether a net reaches a capacitor, a diode, or a label, which may be an unlisted pin."""
        return self._group_of[net] in self._excused_groups


def _dc_links(device: DrawnDevice, nets: list[int]) -> list[tuple[int, int]]:
    """The pairs of a device's nets between which it can conduct."""
    kind = device.model.kind
    if kind is Kind.MOSFET:
        drain, _, source, _ = nets
        return [(drain, source)]
    if kind in BIPOLARS:
        collector, base, emitter, *_ = nets
        return [(collector, base), (base, emitter)]
    if kind in RESISTORS:
        first_end, second_end, *_ = nets
        return [(first_end, second_end)]
    return []


def floating_gates_and_wells(nets: Nets) -> Iterator[Finding]:
    """Find the gates and wells that float. Those of dummy transistors are only doubtful."""
    paths = _DcPaths(nets)
    transistors = [device for device in nets.devices if device.model.kind is Kind.MOSFET]
    in_use = {device for device in transistors if not _is_dummy(device, nets)}
    transistors_by_gate = defaultdict(list)
    for device in transistors:
        _, gate, _, _ = nets.of(device)
        transistors_by_gate[gate].append(device)
    for net, devices in transistors_by_gate.items():
        if paths.floats(net):
            used = [device for device in devices if device in in_use]
            example = used[0] if used else devices[0]
            yield Finding(
                f"the gate of {nets.describe(example)} floats: {nets.name(net)} has "
                "no DC path to a pin",
                is_certain=bool(used) and not paths.may_float_on_purpose(net),
            )
    yield from _floating_wells(nets, paths, in_use)


def _is_dummy(transistor: DrawnDevice, nets: Nets) -> bool:
    """Whether a transistor has its source on its drain, or one of the two on nothing else."""
    drain, _, source, _ = nets.of(transistor)
    return drain == source or any(
        len(nets.terminals[net]) <= 1 and net not in nets.labelled for net in (drain, source)
    )


def _floating_wells(nets: Nets, paths: _DcPaths, in_use: set[DrawnDevice]) -> Iterator[Finding]:
    """Find the wells that float. It is a certain fault only for the bulk of a transistor in use."""
    wiring = nets.circuit.wiring
    reported = set()
    for well in WELLS:
        for piece in wiring.layers[well].ids.tolist():
            net = int(nets.circuit.nets[piece])
            if net in reported or not paths.floats(net):
                continue
            reported.add(net)
            in_well = [
                device
                for device, _ in nets.terminals[net]
                if device in in_use and nets.of(device)[-1] == net  # the bulk comes last
            ]
            if in_well:
                subject = f"the well of {nets.describe(in_well[0])}"
            else:
                point = wiring.shape_of(piece).representative_point()
                subject = f"the {layer_name(well)} at {position(point.x, point.y)}"
            yield Finding(
                f"{subject} floats: it has no DC path to a pin",
                is_certain=bool(in_well) and not paths.may_float_on_purpose(net),
            )
