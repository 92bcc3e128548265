"""Layer expressions: recipes for regions, written once and evaluated on any layout.

Rules and device recognition are tables of these. They are lazy so that a table can be built at
import, and so that a layer which many rules share is computed once per layout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import klayout.db as kdb

from ecg2gds.pdk.layers import DBU_UM, Layer


def to_nm(length_um: float) -> int:
    return round(length_um / DBU_UM)


@dataclass(frozen=True)
class Shapes:
    """`operation(*operands)`, where an operand that is a `Shapes` stands for its region."""

    operation: Callable[..., kdb.Region] | Layer
    operands: tuple[Any, ...] = ()

    def __and__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__and__, (self, other))

    def __or__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__or__, (self, other))

    def __sub__(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.__sub__, (self, other))

    def sized(self, distance_um: float) -> "Shapes":
        return Shapes(kdb.Region.sized, (self, to_nm(distance_um)))

    def touching(self, other: "Shapes") -> "Shapes":
        """Whole polygons that touch or overlap `other`."""
        return Shapes(kdb.Region.interacting, (self, other))

    def not_touching(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.not_interacting, (self, other))

    def overlapping(self, other: "Shapes") -> "Shapes":
        """Whole polygons that share area with `other`."""
        return Shapes(kdb.Region.overlapping, (self, other))

    def not_overlapping(self, other: "Shapes") -> "Shapes":
        return Shapes(kdb.Region.not_overlapping, (self, other))

    def inside(self, other: "Shapes") -> "Shapes":
        """Whole polygons that `other` covers."""
        return Shapes(kdb.Region.inside, (self, other))


@cache
def drawn(layer: Layer) -> Shapes:
    return Shapes(layer)


class Geometry:
    """The flat geometry of one cell, in nm. Call it with an expression to get the region.

    Results are shared between callers: never change one in place.
    """

    def __init__(self, read_layer: Callable[[Layer], kdb.Region]) -> None:
        self._read_layer = read_layer
        self._known: dict[Shapes, kdb.Region] = {}

    def __call__(self, shapes: Shapes) -> kdb.Region:
        if shapes not in self._known:
            if isinstance(shapes.operation, Layer):
                region = self._read_layer(shapes.operation)
            else:
                operands = (self(o) if isinstance(o, Shapes) else o for o in shapes.operands)
                region = shapes.operation(*operands)
            self._known[shapes] = region
        return self._known[shapes]
