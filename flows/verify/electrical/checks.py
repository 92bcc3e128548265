"""Running all the electrical checks, and turning their findings into LVS differences and notes."""

from collections.abc import Iterator

from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.electrical.floating import floating_gates_and_wells
from ecg2gds.flows.verify.electrical.junctions import forward_junctions, unlisted_junctions
from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.electrical.oxide import overstressed_oxides
from ecg2gds.flows.verify.electrical.substrate_bias import substrate_off_ground
from ecg2gds.flows.verify.wording import short_list

_MOST_NOTES_PER_CHECK = 5


def _supplies_named_as_grounds(nets: Nets) -> Iterator[Finding]:
    """Find the nets that have both a supply's name and a ground's.

    It is a certain fault unless the net is a pin, since otherwise only its label tells the user
    what to connect to it.
    """
    for net in nets.rails:
        if net in nets.supply_names and net in nets.ground_names:
            yield Finding(
                f"one net is called both {nets.supply_names[net]} and {nets.ground_names[net]}, "
                "a supply and a ground",
                is_certain=net not in nets.pins,
            )


_CHECKS = (
    substrate_off_ground,
    _supplies_named_as_grounds,
    forward_junctions,
    floating_gates_and_wells,
    overstressed_oxides,
    unlisted_junctions,
)


def check_electrically(nets: Nets) -> tuple[list[Difference], list[str]]:
    """Run every check. Returns the certain faults, and notes on the doubtful ones."""
    faults: list[Difference] = []
    notes: list[str] = []
    for check in _CHECKS:
        doubts = []
        for finding in check(nets):
            if finding.is_certain:
                faults.append(Difference("electrical", finding.message))
            else:
                doubts.append(finding.message)
        notes += doubts[:_MOST_NOTES_PER_CHECK]
        if len(doubts) > _MOST_NOTES_PER_CHECK:
            notes[-1] += f" (and {len(doubts) - _MOST_NOTES_PER_CHECK} more like it)"
    unlabelled = sorted(map(nets.name, nets.unlabelled_globals - {nets.circuit.substrate_net}))
    if unlabelled:
        notes.append(f"these global nets have no label in the layout: {short_list(unlabelled)}")
    return faults, notes
