"""SPICE parameters, in the nested scopes of a netlist's subcircuits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate

_MAX_CHAIN = 90  # of parameters that depend on each other, through all levels of subcircuits


class Parameter(NamedTuple):
    """A parameter's expression. An argument of a call is computed in the caller's scope."""

    expression: str
    caller_scope: "Scope | None" = None


@dataclass
class Scope:
    """The parameters of one level of a netlist, inside those of the `outer` levels.

    Each is computed on first use, so one that is never used may hold anything.
    """

    parameters: Mapping[str, Parameter]
    outer: "Scope | None" = None
    used: dict[str, float] = field(default_factory=dict)  # the values computed so far

    @classmethod
    def of(cls, expressions: Mapping[str, str], outer: "Scope | None" = None) -> "Scope":
        return cls({name: Parameter(text) for name, text in expressions.items()}, outer)

    def value(self, name: str, chain: tuple[str, ...] = ()) -> float:
        """Return a parameter's value. `chain` lists the parameters that are waiting for it."""
        if name not in self.parameters:
            if self.outer is None:
                raise ExpressionError(f"parameter '{name}' is not defined")
            return self.outer.value(name, chain)
        if name not in self.used:
            expression, caller_scope = self.parameters[name]
            if len(chain) > _MAX_CHAIN:
                raise ExpressionError(f"parameter '{name}' depends on itself")

            def value_of(other: str) -> float:
                scope = self
                if caller_scope:
                    scope = caller_scope
                elif other == name and self.outer:  # In `w={w}`, the second is the outer one.
                    scope = self.outer
                return scope.value(other, (*chain, name))

            self.used[name] = evaluate(expression, value_of)
        return self.used[name]

    def defines(self, name: str) -> bool:
        return name in self.parameters or (self.outer is not None and self.outer.defines(name))


def whole_number(value: float, name: str) -> int:
    """Return a count of devices as an integer. Raises unless it is whole and at least 1."""
    if value < 1 or abs(value - round(value)) > 1e-9:
        raise ExpressionError(f"{name}={value:g} is not a whole number of devices")
    return round(value)
