"""Finding the pairs of nets, at any depth of a cell, whose wiring is meant to be alike."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ecg2gds.cells.circuit import Cell, Circuit

type Pair = tuple[str, str]


def mirrored_pairs(cell: Cell) -> list[Pair]:
    """List the mirrored pairs of nets, by their names in the flat schematic.

    Two ports that a sub-block mirrors may lead anywhere in its parent. Such a pair is listed only
    if both nets have the same devices on them.
    """
    loads = _loads_by_net(cell)
    pairs: dict[frozenset[str], Pair] = {}
    for (first, second), is_local in _declared_pairs(cell):
        if first != second and (is_local or loads[first] == loads[second]):
            pairs.setdefault(frozenset((first, second)), (first, second))
    return list(pairs.values())


def _loads_by_net(cell: Cell) -> defaultdict[str, Counter[object]]:
    """Count the device terminals on each net, by model, terminal and size."""
    loads = defaultdict[str, Counter[object]](Counter)
    for device in cell.devices:
        for index, net in enumerate(device.nets):
            terminal = "either end" if index in device.model.kind.interchangeable else index
            loads[net][device.model, terminal, device.w_um, device.l_um] += device.count
    return loads


def _declared_pairs(cell: Cell) -> Iterator[tuple[Pair, bool]]:
    """Yield each mirrored pair, and whether all its wiring lies in the block that mirrors it."""
    if not isinstance(cell, Circuit):
        return
    for pair in cell.mirrored_nets:
        yield pair, True
    for instance in cell.instances:
        for (first, second), is_local in _declared_pairs(instance.design):
            leaves_instance = first in instance.nets or second in instance.nets
            pair = instance.outer_net(first), instance.outer_net(second)
            yield pair, is_local and not leaves_instance
