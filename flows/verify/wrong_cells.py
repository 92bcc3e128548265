"""Library cells that differ as wholes, which a list of their transistors would not make clear."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecg2gds.flows.formats.spice.schematic import Instance
from ecg2gds.flows.verify.cell_membership import CellMembership, PlacedCell
from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import DevicePair, devices_in
from ecg2gds.pdk.libraries import is_power_pin


@dataclass
class WrongCells:
    """The library cells that are wrong as wholes, and their devices on both sides.

    `replaced` devices are in a cell that stands in place of another, as `differences` reports.
    `unrelated` devices were paired by mistake, and so are missing or extra.
    """

    differences: list[Difference] = field(default_factory=list)
    replaced: set[CombinedDevice] = field(default_factory=set)
    unrelated: set[CombinedDevice] = field(default_factory=set)


def wrong_cells(
    pairs: Sequence[DevicePair],
    differing: Sequence[CombinedDevice],
    net_map: Mapping[str, str],
    cells: CellMembership,
) -> WrongCells:
    """Compare each instance that has a difference with the placed cell that it mostly pairs with.

    If they share less than half of the instance's signals, the two are unrelated. If they share
    more but their names differ, one cell was put in place of the other.
    """
    devices_of: dict[object, list[CombinedDevice]] = defaultdict(list)
    for device in dict.fromkeys((*differing, *devices_in(pairs))):
        devices_of[cells.owner_of(device)].append(device)
    wrong = WrongCells()
    for instance, placed in _likeliest_placed_cells(pairs, differing, cells).items():
        signals = {net for pin, net in instance.nets.items() if not is_power_pin(pin)}
        if not signals:
            continue  # any filler is as good as another
        placed_nets = {net_map.get(net) for device in devices_of[placed] for net in device.nets}
        if 2 * len(signals & placed_nets) < len(signals):
            wrong.unrelated.update(devices_of[instance], devices_of[placed])
        elif placed.cell != instance.cell.lower():
            wrong.replaced.update(devices_of[instance], devices_of[placed])
            message = (
                f"{instance.name} at {placed.position} is a {placed.cell} in the layout, "
                f"a {instance.cell} in the netlist"
            )
            wrong.differences.append(Difference("model", message))
    return wrong


def _likeliest_placed_cells(
    pairs: Sequence[DevicePair], differing: Sequence[CombinedDevice], cells: CellMembership
) -> dict[Instance, PlacedCell]:
    """For each instance near a difference, the placed cell that most of its devices pair into."""
    suspects = {cells.owner_of(device) for device in differing}
    votes: dict[Instance, Counter[PlacedCell]] = defaultdict(Counter)
    for pair in pairs:
        instance = cells.owner_of(pair.netlist)
        placed = cells.owner_of(pair.layout)
        is_suspect = instance in suspects or placed in suspects
        if is_suspect and isinstance(instance, Instance) and isinstance(placed, PlacedCell):
            votes[instance][placed] += 1
    return {instance: max(counts, key=counts.__getitem__) for instance, counts in votes.items()}
