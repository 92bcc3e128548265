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


# These give nothing if either of their first two operands is empty.
_NEED_BOTH = {
    kdb.Region.__and__,
    kdb.Region.interacting,
    kdb.Region.overlapping,
    kdb.Region.inside,
    kdb.Region.separation_check,
    kdb.Region.enclosed_check,
    kdb.Region.overlap_check,
}


class Geometry:
    """The flat geometry of one cell, in nm. Call it with an expression to get its value.

    Values are shared between callers: never change one in place. `has_layer` may tell which layers
    have shapes without reading them. What is plainly empty is then never computed.
    """

    def __init__(
        self,
        read_layer: Callable[[Layer], kdb.Region],
        has_layer: Callable[[Layer], bool] = lambda _: True,
    ) -> None:
        self._read_layer = read_layer
        self._has_layer = has_layer
        self._known: dict[Lazy[Any], Any] = {}
        self._emptiness: dict[Lazy[Any], bool] = {}

    def __call__[T](self, expression: Lazy[T]) -> T:
        if expression not in self._known:
            self._known[expression] = self._evaluate(expression)
        value: T = self._known[expression]
        return value

    def is_plainly_empty(self, expression: Lazy[Any]) -> bool:
        """Whether some shapes or markers are empty for want of a layer.

        But for a union, every operation on shapes must give nothing if its first operand is empty.
        """
        if expression not in self._emptiness:
            self._emptiness[expression] = self._lacks_a_layer(expression)
        return self._emptiness[expression]

    def _lacks_a_layer(self, expression: Lazy[Any]) -> bool:
        operation, operands = expression.operation, expression.operands
        if isinstance(operation, Layer):
            return not self._has_layer(operation)
        if operation == kdb.Region.__or__:
            return all(map(self.is_plainly_empty, operands))
        return any(map(self.is_plainly_empty, _needed_operands(expression)))

    def _evaluate(self, expression: Lazy[Any]) -> Any:
        if isinstance(expression, Shapes) and self.is_plainly_empty(expression):
            return kdb.Region()
        if isinstance(expression.operation, Layer):
            return self._read_layer(expression.operation)
        if isinstance(expression, Shapes):
            # The second operand is mostly the rarer, as in `contact & resistor`, so it goes first.
            for operand in reversed(_needed_operands(expression)):
                if self(operand).is_empty():
                    return kdb.Region()
        operands = (self(o) if isinstance(o, Lazy) else o for o in expression.operands)
        return expression.operation(*operands)


def _needed_operands(expression: Lazy[Any]) -> list[Shapes]:
    """The operands without whose shapes an expression is empty."""
    if expression.operation == kdb.Region.__or__:
        return []
    needed = expression.operands[: 2 if expression.operation in _NEED_BOTH else 1]
    return [operand for operand in needed if isinstance(operand, Shapes)]
