"""The parameters that a card can see."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate

_MAX_CHAIN = 90  # of parameters that depend on each other, through all levels of subcircuits


@dataclass
class Scope:
    """Parameters by name, each computed on first use: an unused one may hold anything."""

    texts: Mapping[str, "tuple[str, Scope | None]"]  # with the scope to compute it in, if another
    outer: "Scope | None" = None
    known: dict[str, float] = field(default_factory=dict)  # those that have been used

    @classmethod
    def of(cls, texts: Mapping[str, str], outer: "Scope | None" = None) -> "Scope":
        return cls({name: (text, None) for name, text in texts.items()}, outer)

    def value(self, name: str, chain: tuple[str, ...] = ()) -> float:
        if name not in self.texts:
            if self.outer is None:
                raise ExpressionError(f"parameter '{name}' is not defined")
            return self.outer.value(name, chain)
        if name not in self.known:
            text, scope = self.texts[name]
            if len(chain) > _MAX_CHAIN:
                raise ExpressionError(f"parameter '{name}' depends on itself")

            def value_of(other: str) -> float:
                # In `w={w}`, the second `w` is the enclosing scope's.
                home = scope or (self.outer if other == name and self.outer else self)
                return home.value(other, (*chain, name))

            self.known[name] = evaluate(text, value_of)
        return self.known[name]

    def defines(self, name: str) -> bool:
        return name in self.texts or (self.outer is not None and self.outer.defines(name))


def whole_number(value: float, name: str) -> int:
    if value < 1 or abs(value - round(value)) > 1e-9:
        raise ExpressionError(f"{name}={value:g} is not a whole number of devices")
    return round(value)
