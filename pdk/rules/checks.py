"""The words that rules are written in. Lengths are in µm, as in the design manual."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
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
    """Where a layout breaks a condition, and the condition's limit in words and as a number."""

    markers: tuple[Lazy[Markers], ...]
    limit: Limit | None = None
    form: str = "≥ {} µm"

    def __or__(self, other: "Check") -> "Check":
        return Check(self.markers + other.markers, self.limit, self.form)


@dataclass(frozen=True)
class Rule:
    """A rule of the design manual.

    If the foundry's runsets are more lenient than `check`, then `enforced` finds what any of them
    rejects, and any other marker of `check` is only a note.
    """

    name: str
    text: str
    check: Check
    enforced: Check | None = None

    @property
    def layers(self) -> set[Layer]:
        return {layer for markers in self.check.markers for layer in markers.layers()}

    @property
    def message(self) -> str:
        limit, form = self.check.limit, self.check.form
        if isinstance(limit, ByOxide):
            thin, thick = (form.format(f"{value:g}") for value in limit)
            return f"{self.text} {thin} ({thick} under Dualgate)"
        return self.text if limit is None else f"{self.text} {form.format(f'{limit:g}')}"


rule = Rule
NOTHING = Check(())


def advice(name: str, text: str, check: Check) -> Rule:
    """A rule that no runset checks, and that so gives only notes."""
    return rule(name, text, check, enforced=NOTHING)


def measured(find: Callable[..., Markers], limit: Limit, subject: Shapes, *others: object) -> Check:
    """`find(subject, *others, limit_nm)`. A thick-oxide limit binds subjects under Dualgate."""
    if not isinstance(limit, ByOxide):
        return Check((Lazy(find, (subject, *others, to_nm(limit))),), limit)
    thick = subject.overlapping(derived.dualgate)
    thin_check = measured(find, limit.thin, subject, *others)
    return Check(thin_check.markers + measured(find, limit.thick, thick, *others).markers, limit)


def forbidden(shapes: Shapes) -> Check:
    return Check((Lazy(kdb.Region.merged, (shapes,)),))


def found_by(find: Callable[..., Markers], *operands: object) -> Check:
    return Check((Lazy(find, operands),))


def width(shapes: Shapes, limit: Limit) -> Check:
    return measured(kdb.Region.width_check, limit, shapes)


def space(shapes: Shapes, limit: Limit) -> Check:
    return measured(_too_close, limit, shapes)


def _too_close(shapes: kdb.Region, limit_nm: int) -> Markers:
    """Edges alone find every fault and some more, and beside a long rail far faster."""
    edges = shapes.edges()
    edges.merged_semantics = False
    suspects = edges.space_check(limit_nm)
    return suspects if suspects.is_empty() else shapes.space_check(limit_nm)


def separation(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """Facing edges keep their distance. The two may overlap."""
    return measured(kdb.Region.separation_check, limit, shapes, other)


def gap(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """A separation where edges may also touch."""
    return measured(partial(kdb.Region.separation_check, **_TOUCH_ALLOWED), limit, shapes, other)


def clearance(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    """A separation where overlap is a fault too."""
    return separation(shapes, other, limit) | forbidden(shapes & other)


def extension(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Where `outer` reaches past an edge of `inner`, it does so by the limit."""
    return measured(kdb.Region.enclosed_check, limit, inner, outer)


def flush_or_extension(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """An extension where edges may also coincide."""
    return measured(partial(kdb.Region.enclosed_check, **_TOUCH_ALLOWED), limit, inner, outer)


def enclosure(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Each `inner` polygon that overlaps `outer` lies inside it by the limit."""
    return extension(outer, inner, limit) | forbidden(inner.overlapping(outer) - outer)


def cover(outer: Shapes, inner: Shapes, limit: Limit) -> Check:
    """Every `inner` polygon lies inside `outer` by the limit."""
    return extension(outer, inner, limit) | forbidden(inner - outer)


def overlap(shapes: Shapes, other: Shapes, limit: Limit) -> Check:
    return measured(kdb.Region.overlap_check, limit, shapes.overlapping(other), other)


def min_area(shapes: Shapes, limit_um2: float) -> Check:
    small = Lazy[Markers](kdb.Region.with_area, (shapes, 0, to_nm2(limit_um2), False))
    return Check((small,), limit_um2, "≥ {} µm²")


def min_hole_area(shapes: Shapes, limit_um2: float) -> Check:
    return Check((Lazy(_small_holes, (shapes, to_nm2(limit_um2))),), limit_um2, "≥ {} µm²")


def _small_holes(shapes: kdb.Region, limit_nm2: int) -> Markers:
    """Holes are not merged, or one in an island would vanish in the hole around that island."""
    return region_of(hole for hole in shapes.holes().each() if hole.area() < limit_nm2)


def max_area(shapes: Shapes, limit_um2: float) -> Check:
    large = Lazy[Markers](kdb.Region.with_area, (shapes, 0, to_nm2(limit_um2) + 1, True))
    return Check((large,), limit_um2, "≤ {} µm²")


def worded(check: Check, form: str) -> Check:
    return Check(check.markers, check.limit, form)


def to_nm2(area_um2: float) -> int:
    return round(area_um2 * to_nm(1) ** 2)


def region_of(polygons: Iterable[kdb.Polygon]) -> kdb.Region:
    return kdb.Region(list(polygons))
