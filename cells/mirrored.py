"""The pairs of nets in a whole design that are meant to be alike."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ecg2gds.cells.circuit import Cell, Circuit

type Pair = tuple[str, str]


def mirrored_pairs(design: Cell) -> list[Pair]:
    """By their names in the flat schematic.

    Two ports that a sub-block mirrors may lead anywhere, so they count only if equally loaded.
    """
    loads = defaultdict[str, Counter[object]](Counter)
    for d in design.devices:
        for index, net in enumerate(d.nets):
            role = -1 if index in d.model.kind.interchangeable else index
            loads[net][d.model, role, d.w_um, d.l_um] += d.count
    pairs: dict[frozenset[str], Pair] = {}
    for (first, second), is_whole in _declared(design):
        if first != second and (is_whole or loads[first] == loads[second]):
            pairs.setdefault(frozenset((first, second)), (first, second))
    return [*pairs.values()]


def _declared(design: Cell) -> Iterator[tuple[Pair, bool]]:
    """Each with whether all of its wiring lies in the block that mirrors it."""
    if isinstance(design, Circuit):
        yield from ((pair, True) for pair in design.mirrored_nets)
        for i in design.instances:
            for inner, is_whole in _declared(i.design):
                first, second = (i.nets.get(net, f"{i.name}__{net}") for net in inner)
                yield (first, second), is_whole and i.nets.keys().isdisjoint(inner)
