"""All the electrical checks, with their findings as LVS reports them."""

from collections.abc import Iterator

from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.electrical.floating import floating_gates_and_wells
from ecg2gds.flows.verify.electrical.junctions import forward_junctions, unlisted_junctions
from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.electrical.oxide import overstressed_oxides
from ecg2gds.flows.verify.electrical.substrate_bias import substrate_off_ground
from ecg2gds.flows.verify.pins import some

_MOST_NOTES = 5  # of one check


def _supplies_named_as_grounds(nets: Nets) -> Iterator[Finding]:
    """Certain for a net that is no pin, as only its label then tells the user what to connect."""
    for net, names in nets.rail_names.items():
        if len(names) > 1:
            message = f"one net is called both {names[False]} and {names[True]}"
            yield Finding(f"{message}, a supply and a ground", is_certain=net not in nets.pins)


_CHECKS = (
    substrate_off_ground,
    _supplies_named_as_grounds,
    forward_junctions,
    floating_gates_and_wells,
    overstressed_oxides,
    unlisted_junctions,
)


def check_electrically(nets: Nets) -> tuple[list[Difference], list[str]]:
    """The certain faults, and notes on the doubtful ones."""
    faults, notes = list[Difference](), list[str]()
    for check in _CHECKS:
        findings = list(check(nets))
        faults += (Difference("electrical", f.message) for f in findings if f.is_certain)
        doubts = [finding.message for finding in findings if not finding.is_certain]
        notes += doubts[:_MOST_NOTES]
        if len(doubts) > _MOST_NOTES:
            notes[-1] += f" (and {len(doubts) - _MOST_NOTES} more like it)"
    unlabelled = sorted(map(nets.name, nets.unlabelled_globals - {nets.circuit.substrate_net}))
    if unlabelled:
        notes.append(f"these global nets have no label in the layout: {some(unlabelled)}")
    return faults, notes
