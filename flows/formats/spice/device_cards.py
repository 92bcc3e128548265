"""A card as a foundry device. Every parameter is used, known to be harmless, or reported."""

import math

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
# These cannot change what is drawn: temperature, a start for the simulator, and CDL's positions.
HARMLESS = ("dtemp", "temp", "ic", "$x", "$y", "$d", "$t")
_JUNCTIONS = ("ad", "as", "pd", "ps", "nrd", "nrs", "sa", "sb", "sd")
# Other processes' words for a number of copies. Only a value of 1 means the same to all tools.
_FOREIGN_COUNTS = ("mult", "mf", "multi", "multiplier", "nm", "ng", "nfing", "fingers", "scale")
_VALUE_TOLERANCE = 0.05


def model_of(card: Card) -> tuple[Model, int] | None:
    """The device's model, and its place among the operands.

    A net may be named like a model, so the last name counts.
    """
    if card.pins is None and card.letter in "xmrcdq":
        words = card.operands
        for index in range(len(words) - 1, 1, -1):
            if model := model_named(words[index]):
                return model, index
            if not _is_value(words[index]):
                break
    return None


def _is_value(word: str) -> bool:
    return is_number(word) or word[0] in "'{"


class DeviceCard:
    """Reads one card. `value` is set if the card gives ohms or farads in place of a size."""

    def __init__(self, card: Card, name: str, scope: Scope, um_per_unit: float) -> None:
        found = model_of(card)
        assert found is not None
        self.model, place = found
        self.value: float | None = None
        self._card, self._name, self._um_per_unit = card, name, um_per_unit
        words = card.operands
        self._written_model, self.nets, after = words[place], words[:place], words[place + 1 :]
        self._texts = dict(card.values)
        self._value_name = "r" if self.model.kind in RESISTORS else "c"
        if card.letter in "rc" and self._ends_in_value(self.nets):
            after = [self.nets.pop(), *after]
        self._name_positional(after)
        self.nets += self._texts.pop("$sub", "").split()[:1]
        self._scope = Scope.of(self._texts, scope)
        self._used: set[str] = set()

    def _ends_in_value(self, words: list[str]) -> bool:
        if len(words) <= 2 or words[-1] == "0":
            return False
        return _is_value(words[-1]) or len(words) > len(self.model.kind.terminals)

    def _name_positional(self, words: list[str]) -> None:
        """Bare numbers after the nets: a value, a diode's area and perimeter, a bipolar's count."""
        if self.model.kind is Kind.DIODE:
            names = ["area", "pj"]
        elif self.model.kind in BIPOLARS:
            names = ["area"]
        else:
            names = [self._value_name] if has_value(self.model) else []
        for index, word in enumerate(words):
            is_named = index < len(names) and names[index] not in self._texts
            self._texts[names[index] if is_named else f"word {index + 1} after its nets"] = word

    def device(self, nets: list[str], copies: int) -> Device:
        """With `nets` as the flat names of `self.nets`."""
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
        count = self._count("m", "$m")
        if kind in RESISTORS:
            segments = self._count("s")
            l_um *= segments
            if self.value is not None:
                self.value *= segments
            if self._card.letter == "r" and not {"m", "$m"} & self._texts.keys():
                count = self._count("par")  # CDL's word for `m`
        elif kind in BIPOLARS and self._card.letter == "q":
            count *= self._count("area")
        fingers = 1
        if kind is Kind.MOSFET and (given := self._try("nf")) and given >= 1:
            fingers = round(given)
            self._used.add("nf")
        return Device(
            self._name,
            self.model,
            (*nets,),
            w_um,
            l_um,
            count * copies,
            variant=self._variant(),
            fingers=fingers,
        )

    def _size_um(self) -> tuple[float, float]:
        given, to_um = self._texts.keys(), self._um_per_unit
        if self.model.kind in BIPOLARS:
            return emitter_um(self.model)
        if self.model.kind is Kind.DIODE and {"area", "a"} & given:
            area_um2 = self._number("area", "a") * to_um**2
            perimeter_um = self._number("pj", "p", "perim", default=0) * to_um
            if area_um2 <= 0:
                return 0, 0
            w_um = equivalent_width(area_um2, perimeter_um)
            return w_um, area_um2 / w_um
        has_size = given & {*_WIDTHS} and given & {*_LENGTHS}
        if not has_size and has_value(self.model) and self._value_name in given:
            self.value = self._number(self._value_name)
            return size_for_value(self.model, max(self.value, 0))
        return self._number(*_WIDTHS) * to_um, self._number(*_LENGTHS) * to_um

    def account_for_the_rest(self, unchecked: Remarks, notes: Remarks) -> None:
        """Report each parameter that `device` did not use, unless it is known to be harmless."""
        harmless = (*HARMLESS, *_JUNCTIONS) if self.model.kind is Kind.MOSFET else HARMLESS
        where = self._name, self._card.origin
        for name, text in self._texts.items():
            if name in self._used or name in harmless or self._repeats_another(name):
                continue
            if name == self._value_name and has_value(self.model):
                if not self._value_fits_size():
                    notes.add(
                        f"{{}} has a value, {name}={text}, that its size does not give", *where
                    )
            elif name == "par":
                if self._try(name) not in (1, self._try("m")):
                    notes.add(f"{{}} has par={text}, which only scales its mismatch", *where)
            elif name == "nf" and self.model.kind is Kind.MOSFET:
                notes.add(f"{{}} has nf={text}, which is left out, as w is the total", *where)
            elif self.value is not None and name in (*_WIDTHS, *_LENGTHS):
                notes.add(f"{{}} is compared by its value alone, and not by its {name}", *where)
            elif name in (*_FOREIGN_COUNTS, "nf", "s", "area") and self._try(name) == 1:
                notes.add(f"{{}} has {name}=1, which is taken to change nothing", *where)
            else:
                unchecked.add(
                    f"{{}} has {name}={text}, which is not understood and may change its size. "
                    "Remove it, and give the size with w, l and m",
                    *where,
                )

    def _repeats_another(self, name: str) -> bool:
        """Whether it only says again, under another name, what a parameter that was used says."""
        for names in (_WIDTHS, _LENGTHS, ("m", "$m")):
            if name in names and (used := self._used.intersection(names)):
                return self._try(name) == self._try(used.pop())
        if self.model.kind is Kind.DIODE and name in ("pj", *_WIDTHS, *_LENGTHS):
            return name == "pj" or self._sides_give_area()
        return False

    def _sides_give_area(self) -> bool:
        try:
            area = self._evaluate(self._first_given(_WIDTHS)) * self._evaluate(
                self._first_given(_LENGTHS)
            )
        except (ExpressionError, InputError):
            return False
        return math.isclose(area, self._number("area", "a"), rel_tol=1e-3)

    def _value_fits_size(self) -> bool:
        value, (w_um, l_um) = self._try(self._value_name), self._size_um()
        return value is not None and any(
            math.isclose(value, nominal, rel_tol=_VALUE_TOLERANCE)
            for nominal in nominal_values(self.model, w_um, l_um)
        )

    def _variant(self) -> str:
        written = self._written_model.lower()
        is_variant = self.model.kind is not Kind.CAPACITOR and written[:4] == self.model.name[:4]
        return written if is_variant and written != self.model.name else ""

    def _count(self, *names: str) -> int:
        return whole_number(self._number(*names, default=1), names[0])

    def _number(self, *names: str, default: float | None = None) -> float:
        """The first of these parameters that the card has."""
        if default is not None and not self._texts.keys() & names:
            return default
        name = self._first_given(names)
        self._used.add(name)
        return self._evaluate(name)

    def _first_given(self, names: tuple[str, ...]) -> str:
        name = next((name for name in names if name in self._texts), None)
        if name is None:
            raise self._error(f"gives no {names[0]}")
        return name

    def _try(self, name: str) -> float | None:
        try:
            return self._evaluate(name) if name in self._texts else None
        except ExpressionError:
            return None

    def _evaluate(self, name: str) -> float:
        """A name in a value is the subcircuit's parameter if it has one, else the device's."""
        outer = self._scope.outer

        def value_of(other: str) -> float:
            if outer and outer.defines(other):
                return outer.value(other)
            return self._scope.value(other)

        return evaluate(self._texts[name], value_of)

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{self._card.origin}: {self._name} {complaint}")
