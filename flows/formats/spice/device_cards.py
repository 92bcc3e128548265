"""Reading a card as a foundry device. Each parameter is used, known as harmless or reported."""

import math
from typing import NamedTuple

from ecg2gds.cells.netlist import Device, equivalent_width
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Card
from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate, is_number
from ecg2gds.flows.formats.spice.remarks import Remarks
from ecg2gds.flows.formats.spice.scope import Scope, whole_number
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind, Model, emitter_um, model_named
from ecg2gds.pdk.values import has_value, nominal_values, size_for_value

UNNAMED_SUBSTRATE = "substrate!"  # for a resistor or NPN that is given without that terminal
_WIDTHS = ("w", "r_width", "c_width", "r_w", "$w")
_LENGTHS = ("l", "r_length", "c_length", "r_l", "$l")
_MULTIPLIERS = ("m", "$m")
# These cannot change what is drawn: temperature, a start for the simulator, and CDL's positions.
HARMLESS = ("dtemp", "temp", "ic", "$x", "$y", "$d", "$t")
_JUNCTION_PARAMETERS = ("ad", "as", "pd", "ps", "nrd", "nrs", "sa", "sb", "sd")
# Other processes' words for a number of copies. Only a value of 1 means the same to all tools.
_FOREIGN_COUNTS = ("mult", "mf", "multi", "multiplier", "nm", "ng", "nfing", "fingers", "scale")
_VALUE_TOLERANCE = 0.05


class ModelOnCard(NamedTuple):
    """The foundry model that a card names, and the index of that name among its operands."""

    model: Model
    position: int


def model_of(card: Card) -> ModelOnCard | None:
    """Return the foundry model that a card names, or None if the card is no foundry device."""
    if card.pins is not None or card.letter not in "xmrcdq":
        return None
    words = card.operands
    # The model follows at least two nets, and only values follow it. A net may be named like a
    # model, so the search starts from the end.
    for position in reversed(range(2, len(words))):
        if model := model_named(words[position]):
            return ModelOnCard(model, position)
        if not _is_value(words[position]):
            break
    return None


def _is_value(word: str) -> bool:
    """Whether a word is a number, or an expression in quotes or braces."""
    return is_number(word) or word[0] in "'{"


class DeviceCard:
    """Reads the nets, size and count of one device, and keeps track of the parameters it used.

    `nets` are named as on the card. After `device` is called, `value` holds the ohms or farads of a
    card that gives a value in place of a size.
    """

    def __init__(self, card: Card, name: str, scope: Scope, um_per_unit: float) -> None:
        found = model_of(card)
        assert found is not None
        self.model = found.model
        self.value: float | None = None
        self._card = card
        self._name = name
        self._um_per_unit = um_per_unit
        self._parameters = dict(card.values)
        self._value_name = "r" if self.model.kind in RESISTORS else "c"

        words = card.operands
        self.nets = words[: found.position]
        self._written_model = words[found.position]
        bare_values = words[found.position + 1 :]
        if card.letter in "rc" and self._ends_in_value(self.nets):  # as in `R1 a b 10k model`
            bare_values.insert(0, self.nets.pop())
        self._name_bare_values(bare_values)
        if cdl_substrate := self._parameters.pop("$sub", "").split():
            self.nets.append(cdl_substrate[0])
        self._scope = Scope.of(self._parameters, scope)
        self._used: set[str] = set()

    def _ends_in_value(self, words: list[str]) -> bool:
        """Whether the last word before the model is a value, and not a net."""
        if len(words) <= 2 or words[-1] == "0":
            return False
        return _is_value(words[-1]) or len(words) > len(self.model.kind.terminals)

    def _name_bare_values(self, words: list[str]) -> None:
        """Store the values that have no `name=` as parameters.

        They are a resistance or capacitance, a diode's area and perimeter, or a bipolar's count.
        Any other gets a name that nothing uses, so that it is reported.
        """
        if self.model.kind is Kind.DIODE:
            names = ["area", "pj"]
        elif self.model.kind in BIPOLARS:
            names = ["area"]
        else:
            names = [self._value_name] if has_value(self.model) else []
        for index, word in enumerate(words):
            if index < len(names) and names[index] not in self._parameters:
                self._parameters[names[index]] = word
            else:
                self._parameters[f"word {index + 1} after its nets"] = word

    def device(self, nets: list[str], copies: int) -> Device:
        """Return the device. `nets` are the flat names of `self.nets`.

        `copies` is the product of the multipliers on the subcircuit calls above it.
        """
        kind = self.model.kind
        if kind.terminals[-1] == "substrate" and len(nets) == len(kind.terminals) - 1:
            nets = [*nets, UNNAMED_SUBSTRATE]
        if len(nets) != len(kind.terminals):
            raise self._error(
                f"has {len(nets)} nets, but a {self.model.name} has {len(kind.terminals)}"
            )
        w_um, l_um = self._size_um()
        if min(w_um, l_um) <= 0:
            raise self._error("has a size of zero or less")
        count = self._count(*_MULTIPLIERS)
        if kind in RESISTORS:
            segments = self._count("s")
            l_um *= segments
            if self.value is not None:
                self.value *= segments
            if self._card.letter == "r" and not self._has_any(_MULTIPLIERS):
                count = self._count("par")  # CDL's word for `m`
        elif kind in BIPOLARS and self._card.letter == "q":
            count *= self._count("area")
        return Device(
            self._name,
            self.model,
            tuple(nets),
            w_um,
            l_um,
            count * copies,
            variant=self._variant(),
            fingers=self._fingers(),
        )

    def _fingers(self) -> int:
        fingers = self._value_or_none("nf") if self.model.kind is Kind.MOSFET else None
        if fingers is None or fingers < 1:
            return 1
        self._used.add("nf")
        return round(fingers)

    def _size_um(self) -> tuple[float, float]:
        """Return the width and length, from the model's name, an area, a value or `w` and `l`."""
        to_um = self._um_per_unit
        if self.model.kind in BIPOLARS:
            return emitter_um(self.model)
        if self.model.kind is Kind.DIODE and self._has_any(("area", "a")):
            area_um2 = self._number("area", "a") * to_um**2
            perimeter_um = self._number("pj", "p", "perim", default=0) * to_um
            if area_um2 <= 0:
                return 0, 0
            w_um = equivalent_width(area_um2, perimeter_um)
            return w_um, area_um2 / w_um
        has_size = self._has_any(_WIDTHS) and self._has_any(_LENGTHS)
        if not has_size and has_value(self.model) and self._value_name in self._parameters:
            self.value = self._number(self._value_name)
            return size_for_value(self.model, max(self.value, 0))
        return self._number(*_WIDTHS) * to_um, self._number(*_LENGTHS) * to_um

    def report_unused_parameters(self, unchecked: Remarks, notes: Remarks) -> None:
        """Report each parameter that `device` did not use, unless it is known to be harmless."""
        harmless = (
            (*HARMLESS, *_JUNCTION_PARAMETERS) if self.model.kind is Kind.MOSFET else HARMLESS
        )

        def note(remark: str) -> None:
            notes.add(remark, self._name, self._card.origin)

        for name, text in self._parameters.items():
            if name in self._used or name in harmless or self._repeats_another(name):
                continue
            if name == self._value_name and has_value(self.model):
                if not self._value_fits_size():
                    note(f"has a value, {name}={text}, that its size does not give")
            elif name == "par":
                if self._value_or_none(name) not in (1, self._value_or_none("m")):
                    note(f"has par={text}, which only scales its mismatch")
            elif name == "nf" and self.model.kind is Kind.MOSFET:
                note(f"has nf={text}, which is left out, as w is the total")
            elif self.value is not None and name in (*_WIDTHS, *_LENGTHS):
                note(f"is compared by its value alone, and not by its {name}")
            elif name in (*_FOREIGN_COUNTS, "nf", "s", "area") and self._value_or_none(name) == 1:
                note(f"has {name}=1, which is taken to change nothing")
            else:
                unchecked.add(
                    f"has {name}={text}, which is not understood and may change its size. "
                    "Remove it, and give the size with w, l and m",
                    self._name,
                    self._card.origin,
                )

    def _repeats_another(self, name: str) -> bool:
        """Whether a parameter only repeats, under another name, one that was used."""
        for names in (_WIDTHS, _LENGTHS, _MULTIPLIERS):
            if name in names and (used := self._used.intersection(names)):
                return self._value_or_none(name) == self._value_or_none(used.pop())
        if self.model.kind is Kind.DIODE and name in ("pj", *_WIDTHS, *_LENGTHS):
            return name == "pj" or self._sides_give_area()
        return False

    def _sides_give_area(self) -> bool:
        """Whether a diode's width times its length is the area that it also gives."""
        try:
            width = self._evaluate(self._first_given(_WIDTHS))
            length = self._evaluate(self._first_given(_LENGTHS))
        except (ExpressionError, InputError):
            return False
        return math.isclose(width * length, self._number("area", "a"), rel_tol=1e-3)

    def _value_fits_size(self) -> bool:
        value = self._value_or_none(self._value_name)
        w_um, l_um = self._size_um()
        return value is not None and any(
            math.isclose(value, nominal, rel_tol=_VALUE_TOLERANCE)
            for nominal in nominal_values(self.model, w_um, l_um)
        )

    def _variant(self) -> str:
        """Return the model's name as written if it is a special form, such as `nfet_05v0`."""
        written = self._written_model.lower()
        if self.model.kind is Kind.CAPACITOR or written == self.model.name:
            return ""
        # A name from an older release, such as `nmos_3p3`, starts differently and is no variant.
        return written if written[:4] == self.model.name[:4] else ""

    def _has_any(self, names: tuple[str, ...]) -> bool:
        return any(name in self._parameters for name in names)

    def _count(self, *names: str) -> int:
        return whole_number(self._number(*names, default=1), names[0])

    def _number(self, *names: str, default: float | None = None) -> float:
        """Return the first of these parameters that the card has, and mark it as used."""
        if default is not None and not self._has_any(names):
            return default
        name = self._first_given(names)
        self._used.add(name)
        return self._evaluate(name)

    def _first_given(self, names: tuple[str, ...]) -> str:
        name = next((name for name in names if name in self._parameters), None)
        if name is None:
            raise self._error(f"gives no {names[0]}")
        return name

    def _value_or_none(self, name: str) -> float | None:
        try:
            return self._evaluate(name) if name in self._parameters else None
        except ExpressionError:
            return None

    def _evaluate(self, name: str) -> float:
        """Compute a parameter. Names in it mean the subcircuit's parameters, or else the card's."""
        outer = self._scope.outer

        def value_of(other: str) -> float:
            if outer and outer.defines(other):
                return outer.value(other)
            return self._scope.value(other)

        return evaluate(self._parameters[name], value_of)

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{self._card.origin}: {self._name} {complaint}")
