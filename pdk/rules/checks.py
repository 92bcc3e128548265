"""The vocabulary that rules are written in. Lengths are in µm, as in the design manual.

A check such as `space(metal1, 0.23)` describes what to look for, and is evaluated on a layout
later. The markers that it then finds are the violations.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import klayout.db as kdb

from ecg2gds.pdk import derived
from ecg2gds.pdk.expressions import Lazy, Shapes, to_nm
from ecg2gds.pdk.layers import Layer

type Markers = kdb.Region | kdb.Edges | kdb.EdgePairs

_TOUCH_ALLOWED: dict[str, Any] = {
    "zero_distance_mode": kdb.ZeroDistanceMode.NeverIncludeZeroDistance
}


class ByOxide(NamedTuple):
    """The manual's two columns: for 3.3 V shapes, and for shapes under Dualgate."""

    thin: float
    thick: float


type Limit = float | ByOxide


@dataclass(frozen=True)
class Check:
    """One condition on a layout. `a | b` finds the violations of both, with the limit of `a`."""

    markers: tuple[Lazy[Markers], ...]  # expressions for the places that break it
    limit: Limit | None = None
    form: str = "≥ {} µm"  # how a message states the limit

    def __or__(self, other: "Check") -> "Check":
        return Check(self.markers + other.markers, self.limit, self.form)


@dataclass(frozen=True)
class Rule:
    """A rule of the design manual.

    `check` is the rule as the manual states it. Where the foundry's runsets are more lenient,
    `enforced` finds what any of them rejects, and the other markers of `check` are only notes.
    """

    name: str
    text: str
    check: Check
    enforced: Check | None = None

    @cached_property
    def layers(self) -> frozenset[Layer]:
        """The drawn layers that the rule reads."""
        return frozenset(layer for markers in self.check.markers for layer in markers.layers())

    @property
    def message(self) -> str:
        """The rule's text with its limit, as in "Metal1 spacing ≥ 0.23 µm"."""

        def stated(value: float) -> str:
            return self.check.form.format(f"{value:g}")

        limit = self.check.limit
        if limit is None:
            return self.text
        if isinstance(limit, ByOxide):
            return f"{self.text} {stated(limit.thin)} ({stated(limit.thick)} under Dualgate)"
        return f"{self.text} {stated(limit)}"


rule = Rule
NOTHING = Check(())


def advice(name: str, text: str, check: Check) -> Rule:
    """Return a rule that no runset checks, so that its violations are only notes."""
    return rule(name, text, check, enforced=NOTHING)


def measured(find: Callable[..., Markers], limit: Limit, subject: Shapes, *others: object) -> Check:
    """Return a check whose violations are `find(subject, *others, limit_nm)`.

    With a limit for each oxide, the thin one applies to all of `subject`, and the thick one to its
    polygons under Dualgate as well.
    """
    if not isinstance(limit, ByOxide):
        return Check((Lazy(find, (subject, *others, to_nm(limit))),), limit)
    thin = measured(find, limit.thin, subject, *others)
    thick = measured(find, limit.thick, subject.overlapping(derived.dualgate), *others)
    return Check(thin.markers + thick.markers, limit)


def forbidden(shapes: Shapes) -> Check:
    """Each of these shapes is a violation."""
    return Check((Lazy(kdb.Region.merged, (shapes,)),))


def found_by(find: Callable[..., Markers], *operands: object) -> Check:
    """Return a check without a limit, whose violations are `find(*operands)`."""
    return Check((Lazy(find, operands),))


def width(shapes: Shapes, limit: Limit) -> Check:
    """No part of a polygon is narrower than the limit."""
    return measured(kdb.Region.width_check, limit, shapes)


def space(shapes: Shapes, limit: Limit) -> Check:
    """Polygons keep this distance from each other, and a notch is at least this wide."""
    return measured(_too_close, limit, shapes)


def _too_close(shapes: kdb.Region, limit_nm: int) -> Markers:
    """Return KLayout's space check, after a quicker test of whether it can find anything.

    A check of the bare edges finds every violation and some more, and is far faster beside a long
    rail.
    """
    edges = shapes.edges()
    edges.merged_semantics = False
    suspects = edges.space_check(limit_nm)
    return suspects if suspects.is_empty() else shapes.space_check(limit_nm)


def separation(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """Facing edges of the two layers keep their distance. The layers may overlap."""
    return measured(kdb.Region.separation_check, limit, shapes, other)


def gap(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """As `separation`, but edges may also touch."""
    return measured(partial(kdb.Region.separation_check, **_TOUCH_ALLOWED), limit, shapes, other)


def clearance(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """As `separation`, but an overlap is a violation too."""
    return separation(shapes, other, limit) | forbidden(shapes & other)


def extension(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Where `outer` reaches past an edge of `inner`, it does so by the limit."""
    return measured(kdb.Region.enclosed_check, limit, inner, outer)


def flush_or_extension(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """As `extension`, but edges may also coincide."""
    return measured(partial(kdb.Region.enclosed_check, **_TOUCH_ALLOWED), limit, inner, outer)


def enclosure(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Each `inner` polygon that overlaps `outer` lies inside it by the limit."""
    return extension(outer, inner, limit) | forbidden(inner.overlapping(outer) - outer)


def cover(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Every `inner` polygon lies inside `outer` by the limit."""
    return extension(outer, inner, limit) | forbidden(inner - outer)


def overlap(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """Where the two layers overlap, they do so by at least the limit."""
    return measured(kdb.Region.overlap_check, limit, shapes.overlapping(other), other)


def min_area(shapes: Shapes, limit_um2: float) -> Check:
    small = Lazy[Markers](kdb.Region.with_area, (shapes, 0, to_nm2(limit_um2), False))
    return Check((small,), limit_um2, "≥ {} µm²")


def min_hole_area(shapes: Shapes, limit_um2: float) -> Check:
    return Check((Lazy(_small_holes, (shapes, to_nm2(limit_um2))),), limit_um2, "≥ {} µm²")


def _small_holes(shapes: kdb.Region, limit_nm2: int) -> Markers:
    """Return the holes below an area.

    They are not merged, or a hole in an island would vanish in the hole around that island.
    """
    return region_of(hole for hole in shapes.holes().each() if hole.area() < limit_nm2)


def max_area(shapes: Shapes, limit_um2: float) -> Check:
    # `True` selects the polygons whose area is outside the range.
    large = Lazy[Markers](kdb.Region.with_area, (shapes, 0, to_nm2(limit_um2) + 1, True))
    return Check((large,), limit_um2, "≤ {} µm²")


def worded(check: Check, form: str) -> Check:
    """Return the check with another way to state its limit, such as "≤ {} µm"."""
    return Check(check.markers, check.limit, form)


def to_nm2(area_um2: float) -> int:
    return round(area_um2 * to_nm(1) ** 2)


def region_of(polygons: Iterable[kdb.Polygon]) -> kdb.Region:
    return kdb.Region(list(polygons))
