"""A netlist as it was written, whether in SPICE, CDL or Verilog: subcircuits made of cards."""

from dataclasses import dataclass, field, replace

from ecg2gds.flows.errors import InputError

_BUS_BRACKETS = str.maketrans("<>", "[]")


def name_key(name: str) -> str:
    """Return the form in which names of pins and nets are compared: `D<3>` is `d[3]`."""
    return name.lower().translate(_BUS_BRACKETS)


@dataclass(frozen=True)
class Card:
    """One statement of a netlist: its plain words, then its `name=value` pairs.

    A call that names its pins has two words, the instance and the subcircuit. Its `pins` give the
    nets on each pin, most significant bit first; an empty name is a bit that is left open.
    """

    words: tuple[str, ...]
    values: dict[str, str]
    origin: str  # file and line
    pins: dict[str, tuple[str, ...]] | None = None

    @property
    def keyword(self) -> str:
        """The first word in lower case: a directive such as `.subckt`, or an element's name."""
        return self.words[0].lower()

    @property
    def letter(self) -> str:
        """SPICE's letter for this kind of element."""
        return self.keyword[0] if self.pins is None else "x"

    @property
    def operands(self) -> list[str]:
        """The words after the name, without the `/` that CDL puts before a subcircuit's name."""
        if self.pins is not None:
            return list(self.words[1:])
        return [word for word in self.words[1:] if word.lower() not in ("/", "params:")]

    @property
    def callee(self) -> str:
        """The name of the subcircuit that this card calls, or "" if it is no call."""
        operands = self.operands
        return operands[-1] if self.letter == "x" and operands else ""


@dataclass
class Subcircuit:
    """A `.subckt` or a Verilog module."""

    name: str
    ports: tuple[str, ...]
    origin: str
    defaults: dict[str, str] = field(default_factory=dict)  # parameters on the `.subckt` line
    params: dict[str, str] = field(default_factory=dict)  # from `.param` cards inside it
    elements: list[Card] = field(default_factory=list)
    is_bench: bool = False  # It is xschem's top level, whose `.subckt` line is commented out.
    links: list[tuple[str, str]] = field(default_factory=list)  # from `.connect` and `assign`
    is_verilog: bool = False
    buses: dict[str, tuple[str, ...]] = field(default_factory=dict)  # a module's ports, as bits
    stub_ports: tuple[str, ...] | None = None  # the order in an empty `.subckt` of the same name
    unreadable: list[str] = field(default_factory=list)  # Verilog that is not gate-level
    # For a cell from the PDK: the other cells of its file, in which its calls are looked up.
    neighbours: "dict[str, Subcircuit] | None" = field(default=None, repr=False, compare=False)

    @property
    def is_empty(self) -> bool:
        return not (self.elements or self.links or self.unreadable)

    def in_place_of(self, stub: "Subcircuit") -> "Subcircuit":
        """Return this definition with a stub's order of ports, which the calls follow."""
        if stub.is_verilog:
            return replace(self, buses=stub.buses)
        return replace(self, stub_ports=stub.ports)


@dataclass
class Deck:
    """The subcircuits and global settings of a set of netlist files."""

    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)  # by lower-case name
    params: dict[str, str] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=lambda: {"0"})
    scale: str = "1"  # `.option scale`, which multiplies every size
    bench: list[Card] = field(default_factory=list)  # the elements outside every subcircuit
    redefined: set[str] = field(default_factory=set)  # parameters that were given two values

    def set_params(self, values: dict[str, str]) -> None:
        """Add global parameters. The last value of each counts, as in ngspice."""
        self.redefined |= {
            name for name, text in values.items() if self.params.get(name, text) != text
        }
        self.params |= values

    def define(self, new: Subcircuit) -> None:
        """Add a subcircuit. Raises InputError if it contradicts an earlier one of its name.

        A name may be defined twice in the same way, or once in full and once as an empty stub.
        """
        key = new.name.lower()
        old = self.subcircuits.setdefault(key, new)
        if _content(old) == _content(new):
            return
        if _completeness(old) > _completeness(new):
            self.subcircuits[key] = old.in_place_of(new)
        elif _completeness(new) > _completeness(old):
            self.subcircuits[key] = new.in_place_of(old)
        else:
            raise InputError(
                f"{new.origin}: .subckt {new.name} differs from the one at {old.origin}"
            )


def _content(subcircuit: Subcircuit) -> object:
    """Return what must be equal for two definitions to be the same."""
    cards = [(card.words, card.values, card.pins) for card in subcircuit.elements]
    return subcircuit.ports, subcircuit.defaults, subcircuit.params, cards, subcircuit.links


def _completeness(subcircuit: Subcircuit) -> int:
    """Rank a definition: a netlist, then an empty `.subckt`, then a module with no netlist."""
    if subcircuit.is_verilog and (subcircuit.is_empty or subcircuit.unreadable):
        return 0
    return 1 if subcircuit.is_empty else 2
