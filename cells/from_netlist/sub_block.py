"""A cell that is made of some of a netlist's devices, ready to be added to the circuit."""

from collections.abc import Sequence
from typing import NamedTuple

from ecg2gds.cells.circuit import Cell, Circuit, Instance
from ecg2gds.cells.from_netlist.elements import Element


class SubBlock(NamedTuple):
    """A cell with a name for its instance, and the net on each of its ports."""

    name: str
    cell: Cell
    nets: dict[str, str]

    def add_to(self, circuit: Circuit) -> Instance:
        """Add it to the circuit. If its name is taken, a number is appended."""
        is_taken = any(instance.name == self.name for instance in circuit.instances)
        name = f"{self.name} ({len(circuit.instances)})" if is_taken else self.name
        return circuit.add(name, lambda: self.cell, **self.nets)


def name_of(elements: Sequence[Element]) -> str:
    """Name a sub-block after its elements, for messages: `M1`, or `M1 and 2 more`."""
    first, *others = elements
    return f"{first.name} and {len(others)} more" if others else first.name
