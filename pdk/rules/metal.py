"""The rules for Metal1 to Metal4, and for Metal5 as the 11 kÅ top metal."""

import klayout.db as kdb

from ecg2gds.pdk.derived import metal1, metal2, metal3, metal4, metal5
from ecg2gds.pdk.expressions import Shapes, derivation, to_nm
from ecg2gds.pdk.rules.checks import Rule, gap, min_area, region_of, rule, space, width

_WIDE_NM = to_nm(10)


def _wide(metal: Shapes) -> Shapes:
    """Return the parts of the metal that measure over 10 µm in both directions."""
    # A small first step removes the wires. Shrinking many of them by 5 µm at once takes minutes.
    return metal.sized(-0.5).sized(-4.5).sized(5) & metal


@derivation
def _without_short_edges(metal: kdb.Region) -> kdb.Region:
    """Return the polygons whose edges are all long: wide metal to the October 2025 runset."""
    large = metal.with_bbox_min(_WIDE_NM, None, False).each()
    return region_of(p for p in large if all(e.length() >= _WIDE_NM for e in p.each_edge()))


def _wide_spacing(name: str, text: str, metal: Shapes, limit_um: float) -> Rule:
    return rule(name, text, gap(metal, _wide(metal) | _without_short_edges(metal), limit_um))


def _lower_metal(n: int, metal: Shapes, minimum_um: float) -> tuple[Rule, ...]:
    return (
        rule(f"M{n}.1", f"Metal{n} width", width(metal, minimum_um)),
        rule(f"M{n}.2a", f"Metal{n} spacing", space(metal, minimum_um)),
        _wide_spacing(f"M{n}.2b", f"Spacing to wide Metal{n}", metal, 0.3),
        rule(f"M{n}.3", f"Metal{n} area", min_area(metal, 0.1444)),
    )


RULES = (
    *_lower_metal(1, metal1, 0.23),
    *_lower_metal(2, metal2, 0.28),
    *_lower_metal(3, metal3, 0.28),
    *_lower_metal(4, metal4, 0.28),
    rule("MT.1", "Metal5 width", width(metal5, 0.44)),
    rule("MT.2a", "Metal5 spacing", space(metal5, 0.46)),
    _wide_spacing("MT.2b", "Spacing to wide Metal5", metal5, 0.6),
    rule("MT.4", "Metal5 area", min_area(metal5, 0.5625)),
)
