"""The result of reading a user's netlist: flat devices, and what could not be read."""

from dataclasses import dataclass, field

from ecg2gds.cells.netlist import Netlist


@dataclass(frozen=True, eq=False)
class Instance:
    """One call of a subcircuit. Its devices' names start with its own and a slash."""

    name: str
    cell: str
    nets: dict[str, str]  # by the `name_key` of each port
    count: int = 1


@dataclass(frozen=True)
class Schematic:
    """A user's netlist, flattened. Net names are in lower case.

    `port_nets` gives each port's net; ports that a 0 Ω link joins share one. `unchecked` says what
    could not be read, and `notes` what was assumed.
    """

    netlist: Netlist
    port_nets: dict[str, str]
    global_nets: frozenset[str]
    unchecked: tuple[str, ...]
    notes: tuple[str, ...]
    instances: tuple[Instance, ...] = ()  # those that were expanded into devices
    black_boxes: tuple[Instance, ...] = ()  # those that were not
    values: dict[str, float] = field(default_factory=dict)  # Ω or F, of devices that gave no size
    volts: dict[str, float] = field(default_factory=dict)  # of the nets that bench sources drive
    is_whole: bool = True  # False if a subcircuit had to be left out

    @property
    def obstacles(self) -> tuple[str, ...]:
        """The reasons why it cannot be drawn, simulated or given to a runset.

        All three need every device, so a black box is one such reason.
        """
        cells = dict.fromkeys(box.cell for box in self.black_boxes)
        return self.unchecked + tuple(
            f"{cell} is a black box, which only `lvs` can take. Give its netlist" for cell in cells
        )
