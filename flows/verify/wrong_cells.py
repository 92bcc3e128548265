"""Library cells that differ as wholes, which a list of their transistors would not make clear."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecg2gds.flows.formats.spice.schematic import Instance
from ecg2gds.flows.verify.cell_places import CellPlaces, PlacedCell
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import Pairing
from ecg2gds.flows.verify.parts import Part
from ecg2gds.pdk.libraries import is_power_pin


@dataclass
class WrongCells:
    """`replaced` parts are told by `differences`. `unrelated` ones have no partner after all."""

    differences: list[Difference] = field(default_factory=list)
    replaced: set[Part] = field(default_factory=set)
    unrelated: set[Part] = field(default_factory=set)


def wrong_cells(
    pairings: Sequence[Pairing],
    differing: Sequence[Part],
    nets: Mapping[str, str],
    places: CellPlaces,
) -> WrongCells:
    """Look at each instance that has a difference, with the placed cell that it mostly pairs with.

    On other nets, the two have nothing to do with each other. On the same nets, one cell was put
    in place of another if their names differ.
    """
    suspects = {places.owner_of(part) for part in differing}
    parts: dict[object, list[Part]] = defaultdict(list)
    for part in dict.fromkeys(
        (*differing, *(end for p in pairings for end in (p.drawn, p.wanted)))
    ):
        parts[places.owner_of(part)].append(part)
    votes: dict[Instance, Counter[PlacedCell]] = defaultdict(Counter)
    for pairing in pairings:
        instance, placed = places.owner_of(pairing.wanted), places.owner_of(pairing.drawn)
        is_suspect = instance in suspects or placed in suspects
        if is_suspect and isinstance(instance, Instance) and isinstance(placed, PlacedCell):
            votes[instance][placed] += 1
    found = WrongCells()
    for instance, counts in votes.items():
        signals = {net for pin, net in instance.nets.items() if not is_power_pin(pin)}
        placed = counts.most_common(1)[0][0]
        shared = signals & {nets.get(net) for part in parts[placed] for net in part.nets}
        if not signals:
            continue  # any filler is as good as another
        if 2 * len(shared) < len(signals):
            found.unrelated.update(parts[instance], parts[placed])
        elif placed.cell != instance.cell.lower():
            found.replaced.update(parts[instance], parts[placed])
            message = f"{instance.name} at {placed.where} is a {placed.cell} in the layout"
            found.differences.append(
                Difference("model", f"{message}, a {instance.cell} in the netlist")
            )
    return found
