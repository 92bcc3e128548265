"""Labels that are on the wrong nets. To believe them would make sound wiring look wrong."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import equal_parts
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.parts import Part
from ecg2gds.flows.verify.pins import Pins, net_name

_MOST_TRIES = 16  # of trusting one more label


def without_misplaced_labels(
    layout: LayoutCircuit,
    drawn: Sequence[Part],
    wanted: Sequence[Part],
    pins: Pins,
    match: Callable[[Mapping[str, str]], dict[str, str]],
) -> tuple[dict[str, str], Pins, list[Difference]]:
    """The best match of nets, the pins that agree with it, and a difference for each other pin.

    `match` extends some pairs of nets to as many as it can.
    """
    nets = match(pins.fixed)
    equal = equal_parts(nets, drawn, wanted)
    settled = {pairing.drawn for pairing in equal}
    troubled = {net for part in drawn if part not in settled for net in part.nets}
    if len(equal) == min(len(drawn), len(wanted)) or troubled.isdisjoint(pins.fixed):
        return nets, pins, []

    def agreement(candidate: Mapping[str, str]) -> int:
        return len(equal_parts(candidate, drawn, wanted))

    # A wrong label can unsettle parts that are far from it, so no label is trusted at first.
    better = match({})
    most = agreement(better)
    if most <= len(equal):
        return nets, pins, []
    # Of a symmetric circuit's matches, take one that blames as few labels as it can.
    kept = {ours: theirs for ours, theirs in pins.fixed.items() if better.get(ours) == theirs}
    for ours, theirs in [pair for pair in pins.fixed.items() if pair[0] not in kept][:_MOST_TRIES]:
        other = match(kept | {ours: theirs})
        if agreement(other) >= most:
            kept[ours], better = theirs, other
    # Where the labels of two ports are on one net, the fault is a short.
    on_nets = [(net_name(layout, site), theirs) for _, theirs, site in pins.labelled]
    shorted = {ours for ours, theirs in on_nets if pins.fixed.get(ours) != theirs}
    wrong = [
        (port, site)
        for (port, _, site), (ours, theirs) in zip(pins.labelled, on_nets, strict=True)
        if ours not in shorted and better.get(ours, theirs) != theirs
    ]
    moved = {net_name(layout, site) for _, site in wrong}
    trusted = replace(
        pins,
        labelled=[label for label in pins.labelled if net_name(layout, label[2]) not in moved],
        fixed={ours: theirs for ours, theirs in pins.fixed.items() if ours not in moved},
    )
    messages = (
        f"the label {port} at {position(site.x, site.y)} is on what the netlist calls "
        + better[net_name(layout, site)]
        for port, site in wrong
    )
    return better, trusted, [Difference("pin", message) for message in messages]
