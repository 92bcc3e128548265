"""Shorts, opens and wrong connections, from the nets that paired terminals put together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import Pairing
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.locate import locate_open, locate_short
from ecg2gds.flows.verify.part_words import name_of
from ecg2gds.flows.verify.pins import Pins, net_name
from ecg2gds.pdk.devices import RESISTORS, Kind

_TERMINAL_WORDS = {"d": "source or drain", "s": "source or drain", "g": "gate", "b": "bulk"}


@dataclass(frozen=True)
class _Vote:
    """A terminal or pin that puts a layout net and a netlist net together."""

    what: str
    sites: tuple[Site, ...]
    is_sure: bool = True  # not where both ends of a device are on the net, and either may be meant


def net_differences(
    layout: LayoutCircuit, pairings: Sequence[Pairing], pins: Pins
) -> tuple[list[Difference], dict[str, str]]:
    """The differences, and for each netlist net the layout net that most of it is on."""
    votes = _votes(layout, pairings, pins)
    main_theirs: dict[str, str] = {}
    main_ours: dict[str, str] = {}
    # On a tie, a pin's own net counts first.
    for ours, theirs in sorted(votes, key=lambda pair: -len(votes[pair])):
        main_theirs.setdefault(ours, theirs)
        main_ours.setdefault(theirs, ours)

    def sites(ours: str, theirs: str) -> list[Site]:
        sure = [vote for vote in votes[ours, theirs] if vote.is_sure] or votes[ours, theirs]
        return [site for vote in sure for site in vote.sites]

    found = []
    for (ours, theirs), voters in votes.items():
        host, home = main_theirs[ours], main_ours[theirs]
        if host != theirs and home == ours:
            where = locate_short(layout.wiring, sites(ours, host), sites(ours, theirs))
            found.append(Difference("short", f"{host} and {theirs} are shorted {where}"))
        elif host == theirs and home != ours:
            where = locate_open(layout.wiring, sites(ours, theirs)[0], sites(home, theirs)[0])
            found.append(Difference("open", f"{theirs} is open: {voters[0].what} at {where}"))
        elif host != theirs:
            for vote in voters:
                where = position(vote.sites[0].x, vote.sites[0].y)
                message = f"{vote.what} at {where} is on {host} in the layout, on {theirs}"
                found.append(Difference("connection", f"{message} in the netlist"))
    return found, main_ours


def _votes(
    layout: LayoutCircuit, pairings: Sequence[Pairing], pins: Pins
) -> dict[tuple[str, str], list[_Vote]]:
    """By layout net and netlist net."""
    votes = defaultdict(list)
    for port, theirs, site in pins.labelled:
        votes[net_name(layout, site), theirs].append(_Vote(f"pin {port}", (site,)))
    for pairing in pairings:
        model, nets = pairing.drawn.model, pairing.drawn.nets
        for index, terminal in enumerate(model.terminals):
            # Fingers lie either way round, so only the net tells one end from the other.
            ends = model.kind.interchangeable if index in model.kind.interchangeable else (index,)
            sites = [device.sites[end] for device in pairing.drawn.drawn for end in ends]
            on_net = [site for site in sites if net_name(layout, site) == nets[index]] or sites
            what = f"{_words_for(model.kind, terminal)} of {name_of(pairing.wanted)}"
            is_sure = len({nets[end] for end in ends}) == len(ends)
            votes[nets[index], pairing.nets[index]].append(_Vote(what, (*on_net,), is_sure))
    return votes


def _words_for(kind: Kind, terminal: str) -> str:
    if kind is Kind.BLACK_BOX:
        return f"the pin {terminal}"
    if kind in RESISTORS and terminal != "substrate":
        return "an end"
    return f"the {_TERMINAL_WORDS.get(terminal, terminal)}"
