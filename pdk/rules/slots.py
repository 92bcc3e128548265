"""The rules for slots, which relieve the stress in wide metal."""

import klayout.db as kdb

from ecg2gds.pdk import derived
from ecg2gds.pdk.expressions import derivation, drawn, to_nm
from ecg2gds.pdk.layers import CONTACT, METAL4, METAL5, METALS, PAD, VIAS
from ecg2gds.pdk.rules.checks import (
    Markers,
    Rule,
    advice,
    clearance,
    enclosure,
    forbidden,
    found_by,
    measured,
    rule,
    separation,
    space,
    width,
    worded,
)

_WIDEST_UM = 30
_CUT_SPACE_UM = 0.2
_PLATE_MARGIN_UM = 5
# Bond pads and MIMs get no slots. The runset exempts every metal under and over them.
_plates = (drawn(PAD) & drawn(METAL5)) | (derived.fusetop & drawn(METAL4))
_unslotted = _plates.sized(_PLATE_MARGIN_UM)


def _wider_than(metal: kdb.Region, limit_nm: int) -> kdb.Region:
    """Return the parts of the metal that measure over the limit in both directions."""
    # A small first step removes the wires. Shrinking many of them by 15 µm at once takes minutes.
    first_nm = to_nm(0.5)
    half_nm = limit_nm // 2
    large = metal.with_bbox_min(limit_nm, None, False)
    return large.sized(-first_nm).sized(first_nm - half_nm).sized(half_nm)


def _wide_without(wide: kdb.Region, holes: kdb.Region, limit_nm: int) -> Markers:
    """Return the parts of the wide metal that are still too wide once the holes are cut out."""
    return wide if wide.is_empty() else _wider_than(wide - holes, limit_nm)


def _wide_between_cuts(wide: kdb.Region, *cuts: kdb.Region) -> Markers:
    """Return the metal that is too wide for the runset, which takes each cut for a slot."""
    nearby = sum((layer.interacting(wide) for layer in cuts), kdb.Region())
    return _wide_without(wide, nearby.sized(to_nm(_CUT_SPACE_UM)), to_nm(_WIDEST_UM))


def _shorter_than(slots: kdb.Region, limit_nm: int) -> Markers:
    return slots.with_bbox_max(0, limit_nm, False)


def _longer_than(slots: kdb.Region, limit_nm: int) -> Markers:
    return slots.with_bbox_max(limit_nm + 1, None, False)


# fmt: off
def _chapter(level: int) -> tuple[Rule, ...]:
    """Return the slot rules of `METALS[level]`. All metals share these rule names."""
    name = METALS[level].name
    metal = drawn(METALS[level])
    slots = drawn(METALS[level].slot)
    cuts = (CONTACT, *VIAS)[level : level + 2]  # below the metal, then above it
    solid = derivation(_wider_than)(metal, to_nm(_WIDEST_UM))
    too_wide = worded(measured(_wide_without, _WIDEST_UM, solid, slots | _unslotted), "≤ {} µm")
    return (
        rule("MSLOT.1", f"{name} width without a slot", too_wide,
             enforced=found_by(_wide_between_cuts, *too_wide.markers, *map(drawn, cuts))),
        rule("MSLOT.2", f"Width of a {name} slot", width(slots, 2)),
        rule("MSLOT.2", f"A {name} slot is a rectangle",
             found_by(kdb.Region.non_rectangles, slots)),
        rule("MSLOT.3", f"Length of a {name} slot", measured(_shorter_than, 10, slots)),
        rule("MSLOT.3", f"Length of a {name} slot",
             worded(measured(_longer_than, 250, slots), "≤ {} µm")),
        rule("MSLOT.4", f"Spacing of {name} slots", space(slots, 10)),
        rule("MSLOT.5", f"{name} around a slot", enclosure(metal, slots, 10)),
        *(rule(number, f"{cut.name} to a {name} slot",
               clearance(slots, drawn(cut), _CUT_SPACE_UM))
          for number, cut in zip(("MSLOT.8", "MSLOT.7"), cuts, strict=False)),
        # The runset measures from the margin around the plate, and not from the plate.
        rule("MSLOT.9", f"A {name} slot to the margin of a bond pad or a MIM",
             separation(slots, _unslotted, 5) | forbidden(slots & _plates)),
        advice("MSLOT.10", f"No slot mark on a hole in {name}", forbidden(slots & metal.holes())),
    )
# fmt: on


RULES = tuple(slot_rule for level in range(len(METALS)) for slot_rule in _chapter(level))
