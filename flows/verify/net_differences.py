"""Finding shorts, opens and wrong connections from the terminals of paired devices.

Each terminal or pin is a vote that its layout net is a certain netlist net. Without faults, all
votes on a net agree. A vote that goes against the majority of its nets shows a fault.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.flows.verify.device_wording import name_of
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import DevicePair
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.locate import locate_open, locate_short
from ecg2gds.flows.verify.pins import Pins, net_name
from ecg2gds.flows.verify.soft_connections import SoftConnections
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.devices import RESISTORS, Kind

_TERMINAL_WORDS = {"d": "source or drain", "s": "source or drain", "g": "gate", "b": "bulk"}


@dataclass(frozen=True)
class _Vote:
    """A terminal or pin that is on a certain net in the layout, and on one in the netlist."""

    description: str
    sites: tuple[Site, ...]
    # False if both ends of a device are on the layout net, so that either site may be meant.
    is_sure: bool = True


def net_differences(
    circuit: LayoutCircuit, pairs: Sequence[DevicePair], pins: Pins
) -> tuple[list[Difference], dict[str, str]]:
    """The faults in the wiring, and for each netlist net the layout net that most of it is on."""
    votes = _votes(circuit, pairs, pins)
    main_netlist_net: dict[str, str] = {}  # by layout net
    main_layout_net: dict[str, str] = {}  # by netlist net
    # The sort is stable and the pins voted first, so a pin wins a tie.
    for layout_net, netlist_net in sorted(votes, key=lambda nets: -len(votes[nets])):
        main_netlist_net.setdefault(layout_net, netlist_net)
        main_layout_net.setdefault(netlist_net, layout_net)

    def sites_of(layout_net: str, netlist_net: str) -> list[Site]:
        all_votes = votes[layout_net, netlist_net]
        sure_votes = [vote for vote in all_votes if vote.is_sure]
        return [site for vote in sure_votes or all_votes for site in vote.sites]

    differences = []
    for (layout_net, netlist_net), net_votes in votes.items():
        majority_name = main_netlist_net[layout_net]
        majority_net = main_layout_net[netlist_net]
        wins_layout_net = majority_name == netlist_net
        wins_netlist_net = majority_net == layout_net
        if wins_layout_net and wins_netlist_net:
            continue
        sites = sites_of(layout_net, netlist_net)
        if wins_netlist_net:
            # Most of this netlist net is on a layout net that mainly is another.
            where = locate_short(circuit.wiring, sites_of(layout_net, majority_name), sites)
            message = f"{majority_name} and {netlist_net} are shorted {where}"
            differences.append(Difference("short", message))
        elif wins_layout_net:
            # This layout net is the smaller part of its netlist net.
            where = locate_open(circuit.wiring, sites[0], sites_of(majority_net, netlist_net)[0])
            message = f"{netlist_net} is open: {net_votes[0].description} at {where}"
            differences.append(Difference("open", message))
        else:
            for vote in net_votes:
                message = (
                    f"{vote.description} at {position(vote.sites[0].x, vote.sites[0].y)} is on "
                    f"{majority_name} in the layout, on {netlist_net} in the netlist"
                )
                differences.append(Difference("connection", message))
    return differences, main_layout_net


def soft_opens(
    circuit: LayoutCircuit, pins: Pins, net_map: Mapping[str, str]
) -> Iterator[Difference]:
    """An open for each part of a net that is joined to the rest only by a well or the substrate.

    `net_map` gives the netlist's name for as many of the layout's nets as is known.
    """
    first_port_on = {circuit.net_of(label.site): label.port for label in reversed(pins.labels)}
    # A label that is shorted to another port's is left out, as it is reported as a short.
    pin_sites = [
        label.site
        for label in pins.labels
        if pins.fixed.get(net_name(circuit, label.site)) == label.netlist_net
    ]
    for soft_open in SoftConnections(circuit, pin_sites).opens:
        name = first_port_on.get(soft_open.net) or net_map.get(str(soft_open.net), "a net")
        through = "the substrate" if soft_open.net == circuit.substrate_net else "a well"
        what = f"a {soft_open.device.model.name}" if soft_open.device else "its label"
        where = locate_open(circuit.wiring, soft_open.stray_site, soft_open.main_site)
        yield Difference(
            "open", f"{name} is open, and joined only through {through}: {what} at {where}"
        )


def _votes(
    circuit: LayoutCircuit, pairs: Sequence[DevicePair], pins: Pins
) -> dict[tuple[str, str], list[_Vote]]:
    """The votes of all pins and terminals, by their layout net and their netlist net."""
    votes = defaultdict(list)
    for label in pins.labels:
        vote = _Vote(f"pin {label.port}", (label.site,))
        votes[net_name(circuit, label.site), label.netlist_net].append(vote)
    for pair in pairs:
        for terminal, layout_net in enumerate(pair.layout.nets):
            vote = _terminal_vote(circuit, pair, terminal)
            votes[layout_net, pair.netlist_nets[terminal]].append(vote)
    return votes


def _terminal_vote(circuit: LayoutCircuit, pair: DevicePair, terminal: int) -> _Vote:
    model = pair.layout.model
    nets = pair.layout.nets
    # Fingers lie either way round, so only the net tells one end from the other.
    ends = model.kind.interchangeable if terminal in model.kind.interchangeable else (terminal,)
    sites = [device.sites[end] for device in pair.layout.from_layout for end in ends]
    sites_on_net = [site for site in sites if net_name(circuit, site) == nets[terminal]]
    words = _terminal_words(model.kind, model.terminals[terminal])
    return _Vote(
        f"{words} of {name_of(pair.netlist)}",
        tuple(sites_on_net or sites),
        is_sure=len({nets[end] for end in ends}) == len(ends),
    )


def _terminal_words(kind: Kind, terminal: str) -> str:
    if kind is Kind.BLACK_BOX:
        return f"the pin {terminal}"
    if kind in RESISTORS and terminal != "substrate":
        return "an end"
    return f"the {_TERMINAL_WORDS.get(terminal, terminal)}"
