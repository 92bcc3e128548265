"""Layer expressions such as `poly2 & comp`, written once and evaluated on any layout.

Rules and device recognition are tables of these. They are lazy so that a table can be built at
import, and so that a layer which many rules share is computed once per layout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import klayout.db as kdb

from ecg2gds.pdk.layers import DBU_UM, Layer


def to_nm(length_um: float) -> int:
    return round(length_um / DBU_UM)


@dataclass(frozen=True)
class Lazy[T]:
    """A call `operation(*operands)` that is put off until a `Geometry` evaluates it.

    An operand that is itself lazy is evaluated first. If `operation` is a layer, the value is that
    layer's shapes.
    """

    operation: Callable[..., T] | Layer
    operands: tuple[Any, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash, computed once because expressions nest deeply and share their parts."""
        return hash((self.operation, self.operands))

    def layers(self) -> set[Layer]:
        """Return the drawn layers that its shapes come from."""
        if isinstance(self.operation, Layer):
            return {self.operation}
        shapes = [operand for operand in self.operands if isinstance(operand, Shapes)]
        return {layer for operand in shapes for layer in operand.layers()}


class Shapes(Lazy[kdb.Region]):
    """A lazy set of polygons. `&`, `|` and `-` are the Boolean operations on their area."""

    def __and__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__and__, (self, other))

    def __or__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__or__, (self, other))

    def __sub__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__sub__, (self, other))

    def sized(self, distance_um: float) -> "Shapes":
        """The polygons grown on every side, or shrunk if the distance is negative."""
        return Shapes(kdb.Region.sized, (self, to_nm(distance_um)))

    def holes(self) -> "Shapes":
        return Shapes(kdb.Region.holes, (self,))

    def touching(self, other: "Shapes") -> "Shapes":
        """Whole polygons that touch or overlap `other`."""
        return Shapes(kdb.Region.interacting, (self, other))

    def not_touching(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.not_interacting, (self, other))

    def overlapping(self, other: "Shapes") -> "Shapes":
        """Whole polygons that share area with `other`."""
        return Shapes(kdb.Region.overlapping, (self, other))

    def outside(self, other: "Shapes") -> "Shapes":
        """Whole polygons that share no area with `other`."""
        return Shapes(kdb.Region.outside, (self, other))

    def inside(self, other: "Shapes") -> "Shapes":
        """Whole polygons that `other` covers."""
        return Shapes(kdb.Region.inside, (self, other))


def drawn(layer: Layer) -> Shapes:
    """Return the expression for the shapes on a GDS layer."""
    return Shapes(layer)


def derivation(operation: Callable[..., kdb.Region]) -> Callable[..., Shapes]:
    """Turn a function of KLayout regions into one that takes and returns `Shapes`."""
    return lambda *operands: Shapes(operation, operands)


class Geometry:
    """The flat geometry of one cell, in nm. Call it with an expression to get its value.

    Values are shared between callers: never change one in place.
    """

    def __init__(self, read_layer: Callable[[Layer], kdb.Region]) -> None:
        self._read_layer = read_layer
        self._known: dict[Lazy[Any], Any] = {}

    def __call__[T](self, expression: Lazy[T]) -> T:
        if expression not in self._known:
            self._known[expression] = self._evaluate(expression)
        value: T = self._known[expression]
        return value

    def _evaluate(self, expression: Lazy[Any]) -> Any:
        if isinstance(expression.operation, Layer):
            return self._read_layer(expression.operation)
        operands = (self(o) if isinstance(o, Lazy) else o for o in expression.operands)
        return expression.operation(*operands)
