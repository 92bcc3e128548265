"""A mismatch in a designer's words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.locate import locate_open, locate_short
from ecg2gds.flows.verify.nearest import Pairing, nearest_pairing
from ecg2gds.flows.verify.parts import Part
from ecg2gds.flows.verify.pins import Pins, net_name
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS

_TERMINAL_WORDS = {"d": "source or drain", "s": "source or drain", "g": "gate", "b": "bulk"}


@dataclass(frozen=True)
class _Vote:
    """A terminal or pin that puts a layout net and a netlist net together."""

    what: str
    sites: tuple[Site, ...]


type _Votes = Mapping[tuple[str, str], list[_Vote]]  # by layout net and netlist net


def explain(
    layout: LayoutCircuit, drawn: Sequence[Part], wanted: Sequence[Part], pins: Pins
) -> list[Difference]:
    pairings = nearest_pairing(drawn, wanted, pins.fixed)
    paired = {part for pairing in pairings for part in (pairing.drawn, pairing.wanted)}
    votes = _votes(layout, pairings, pins)
    found = [*_net_differences(layout, votes), *_device_differences(pairings)]
    drawn_on = {theirs: ours for ours, theirs in votes}
    for part in wanted:
        # A device that a short has bridged whole does nothing, and was not looked for.
        if part not in paired and len({drawn_on.get(net, (net,)) for net in part.nets}) > 1:
            message = (
                f"{_name(part)} ({_size(part)}, on {' '.join(part.nets)}) is not in the layout"
            )
            found.append(Difference("missing", message))
    for part in drawn:
        if part not in paired:
            message = f"the {_size(part)} at {_place(part)} is not in the netlist"
            found.append(Difference("extra", message))
    return found


def _name(part: Part) -> str:
    return part.names[0] + f" (with {len(part.names) - 1} more)" * (len(part.names) > 1)


def _place(part: Part) -> str:
    return position(part.drawn[0].x_nm, part.drawn[0].y_nm)


def _size(part: Part) -> str:
    if part.length_um:
        return f"{part.extent:.6g} × {part.length_um:.6g} µm {part.model.name}"
    unit = "×" if part.model.kind in BIPOLARS else "µm²"
    return f"{part.extent:.6g} {unit} {part.model.name}"


def _device_differences(pairings: Sequence[Pairing]) -> Iterator[Difference]:
    uses = [part for pairing in pairings for part in (pairing.drawn, pairing.wanted)]
    split = {part for part in uses if uses.count(part) > 1}
    for pairing in pairings:
        ours, theirs = pairing.drawn, pairing.wanted
        subject = f"{_name(theirs)} at {_place(ours)}"
        if ours.model is not theirs.model:
            message = f"{subject} is a {ours.model.name} in the layout, a {theirs.model.name}"
            yield Difference("model", f"{message} in the netlist")
        elif not split & {ours, theirs}:
            unit = "in parallel" if ours.model.kind in BIPOLARS else "µm²"
            extent = ("µm wide", " µm") if ours.length_um else (unit, " µm²" * (unit == "µm²"))
            for agrees, has, wants, (unit, bare) in (
                (ours.has_extent_of(theirs), ours.extent, theirs.extent, extent),
                (
                    ours.has_length_of(theirs),
                    ours.length_um,
                    theirs.length_um,
                    ("µm long", " µm"),
                ),
            ):
                if not agrees:
                    message = f"{subject} is {has:.7g} {unit} in the layout, {wants:.7g}{bare}"
                    yield Difference("size", f"{message} in the netlist")


def _net_differences(layout: LayoutCircuit, votes: _Votes) -> Iterator[Difference]:
    theirs_on: dict[str, list[str]] = defaultdict(list)
    ours_of: dict[str, list[str]] = defaultdict(list)
    for ours, theirs in sorted(votes, key=lambda pair: -len(votes[pair])):
        theirs_on[ours].append(theirs)
        ours_of[theirs].append(ours)

    def sites(ours: str, theirs: str) -> list[Site]:
        return [site for vote in votes[ours, theirs] for site in vote.sites]

    for ours, theirs in votes:
        main_theirs, main_ours = theirs_on[ours][0], ours_of[theirs][0]
        if main_theirs != theirs and main_ours == ours:
            where = locate_short(layout.wiring, sites(ours, main_theirs), sites(ours, theirs))
            yield Difference("short", f"{main_theirs} and {theirs} are shorted {where}")
        elif main_theirs == theirs and main_ours != ours:
            where = locate_open(layout.wiring, sites(ours, theirs)[0], sites(main_ours, theirs)[0])
            yield Difference("open", f"{theirs} is open: {votes[ours, theirs][0].what} at {where}")
        elif main_theirs != theirs:
            for vote in votes[ours, theirs]:
                where = position(vote.sites[0].x, vote.sites[0].y)
                message = f"{vote.what} at {where} is on {main_theirs} in the layout, on {theirs}"
                yield Difference("connection", f"{message} in the netlist")


def _votes(layout: LayoutCircuit, pairings: Sequence[Pairing], pins: Pins) -> _Votes:
    votes = defaultdict(list)
    for port, theirs, site in pins.labelled:
        votes[net_name(layout, site), theirs].append(_Vote(f"pin {port}", (site,)))
    for pairing in pairings:
        kind, nets = pairing.drawn.model.kind, pairing.drawn.nets
        for index, terminal in enumerate(kind.terminals):
            is_end = kind in RESISTORS and terminal != "substrate"
            what = "an end" if is_end else f"the {_TERMINAL_WORDS.get(terminal, terminal)}"
            # Fingers lie either way round, so only the net tells one end from the other.
            ends = kind.interchangeable if index in kind.interchangeable else ()
            indexes = ends if len({nets[end] for end in ends}) > 1 else (index,)
            sites = [device.sites[i] for device in pairing.drawn.drawn for i in indexes]
            on_net = [site for site in sites if net_name(layout, site) == nets[index]] or sites
            vote = _Vote(f"{what} of {_name(pairing.wanted)}", (*on_net,))
            votes[nets[index], pairing.nets[index]].append(vote)
    return votes
