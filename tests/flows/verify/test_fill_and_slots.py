"""Each rule on fill and slots holds at its limit, and is broken one grid step past it."""

import klayout.db as kdb
import pytest

from ecg2gds.flows import run_drc
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.findings import Advisory, findings, marked_boxes
from ecg2gds.pdk import layers as L
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.rules import dummy, slots
from ecg2gds.pdk.rules.density import comp_gap_rule
from tests.layouts import Sketch

STEP_UM = 0.005


def verdict(name, shapes, rules=(*dummy.FILL_RULES, *slots.RULES)):
    """Of the rules with this name alone: "fail", "note" or "pass"."""

    def read(layer):
        boxes = (kdb.DBox(*sides).to_itype(L.DBU_UM) for on, *sides in shapes if on == layer)
        return boxes_region(boxes).merged()

    geometry = Geometry(read)
    found = [
        finding
        for rule in rules
        if rule.name == name
        for finding in findings(rule, marked_boxes(rule.check, geometry), geometry, str)
    ]
    if not found:
        return "pass"
    return "note" if all(isinstance(finding, Advisory) for finding in found) else "fail"


COMP_FILL, POLY_FILL = L.COMP.fill, L.POLY2.fill
METAL_FILL_MARKS = (L.FUSETOP, L.POLYFUSE, L.FUSEWINDOW_D, L.PMNDMY, L.MTPMARK, L.OTP_MK)
# The rule, its two layers, the manual's space between them, and the verdict on less.
SPACES = (
    ("DCF.2b", COMP_FILL, COMP_FILL, 1.9, "fail"),
    ("DCF.4", COMP_FILL, L.COMP, 3.5, "fail"),
    ("DCF.5", COMP_FILL, L.POLY2, 1.5, "fail"),
    ("DCF.6a", COMP_FILL, L.NWELL, 1.3, "fail"),
    ("DCF.6b", COMP_FILL, L.DNWELL, 4, "fail"),
    ("DCF.6c", COMP_FILL, L.LVPWELL, 1.3, "fail"),
    ("DCF.6d", COMP_FILL, L.DUALGATE, 1.3, "fail"),
    ("DCF.8a", COMP_FILL, L.RES_MK, 3.5, "fail"),
    ("DCF.11a", COMP_FILL, L.NDMY, 3.5, "fail"),
    ("DCF.12", COMP_FILL, L.IND_MK, 3, "fail"),
    ("DPF.2b", POLY_FILL, POLY_FILL, 1.1, "fail"),
    ("DPF.4", POLY_FILL, L.COMP, 3.2, "fail"),
    ("DPF.5", POLY_FILL, L.POLY2, 5, "fail"),
    ("DPF.6a", POLY_FILL, L.NWELL, 1, "fail"),
    ("DPF.6b", POLY_FILL, L.DNWELL, 2, "fail"),
    ("DPF.6c", POLY_FILL, L.LVPWELL, 1, "fail"),
    ("DPF.6d", POLY_FILL, L.DUALGATE, 1, "fail"),
    ("DPF.8", POLY_FILL, L.RES_MK, 19.7, "fail"),
    ("DPF.9", POLY_FILL, L.PAD, 6.7, "fail"),
    ("DPF.11", POLY_FILL, L.NDMY, 29.7, "fail"),
    ("DPF.12", POLY_FILL, L.METAL1, 2, "note"),
    ("DPF.13", POLY_FILL, L.METAL2, 2, "note"),
    ("DPF.14", POLY_FILL, L.IND_MK, 3, "fail"),
    ("DPF.16", POLY_FILL, L.MTPMARK, 3, "fail"),
    ("DPF.19", POLY_FILL, L.PMNDMY, 8, "fail"),
    *(("DM.2b", metal.fill, metal.fill, 0.98, "fail") for metal in L.METALS),
    *(("DM.3", metal.fill, metal, 2, "fail") for metal in L.METALS),
    ("DM.4", L.METAL4.fill, L.METAL5, 1, "note"),
    ("DM.5", L.METAL1.fill, L.POLY2, 1, "note"),
    *(("DM.8", L.METAL3.fill, mark, 6, "fail") for mark in METAL_FILL_MARKS),
    ("MSLOT.4", L.METAL2.slot, L.METAL2.slot, 10, "fail"),
    ("MSLOT.7", L.METAL2.slot, L.VIA2, 0.2, "fail"),
    ("MSLOT.8", L.METAL1.slot, L.CONTACT, 0.2, "fail"),
)


@pytest.mark.parametrize(("name", "first", "second", "space_um", "expected"), SPACES)
def test_a_space(name, first, second, space_um, expected):
    def apart(um):
        return [(first, -5, 0, 0, 5), (second, um, 0, um + 5, 5)]

    assert verdict(name, apart(space_um)) == "pass"
    assert verdict(name, apart(space_um - STEP_UM)) == expected


PLATE, SLOT, DIE = (L.METAL5, 0, 0, 50, 50), L.METAL5.slot, (L.GUARD_RING_MK, 0, 0, 99, 99)
PAD = [PLATE, (L.PAD, 0, 0, 50, 50)]
# The rule, the verdict on breaking it, and shapes that break it by `past` µm.
# fmt: off
LIMITS = (
    ("DCF.1c", "note", lambda past: [(COMP_FILL, 0, 0, 5, 5 - past)]),
    ("DCF.6a", "note", lambda past: [(L.NWELL, 0, 0, 20, 20), (COMP_FILL, 1.3 - past, 5, 9, 9)]),
    ("DCF.7a", "note", lambda past: [DIE, (COMP_FILL, 26 - past, 40, 31, 45)]),
    ("DPF.1", "fail", lambda past: [(POLY_FILL, 0, 0, 5.6, 5.6), (COMP_FILL, -past, 0, 5, 5)]),
    ("DPF.7", "note", lambda past: [DIE, (POLY_FILL, 25.7 - past, 40, 31, 45)]),
    ("DPF.10", "note", lambda past: [(POLY_FILL, 0, 0, 5.6 + past, 5.6 + past)]),
    ("DM.1", "note", lambda past: [(L.METAL1.fill, 0, 0, 2 + past, 2)]),
    ("MSLOT.1", "fail", lambda past: [(L.METAL1, 0, 0, 30 + past, 99)]),
    ("MSLOT.1", "fail", lambda past: [(L.METAL5, 0, 0, 42 + past, 99), (SLOT, 10, 10, 12, 89)]),
    ("MSLOT.1", "fail", lambda past: [*PAD, (L.METAL5, 0, 0, 85 + past, 50)]),
    ("MSLOT.1", "note", lambda past: [(L.METAL1, 0, 0, 30 + past, 31), (L.VIA1, 9, 9, 9.26, 9.26)]),
    ("MSLOT.2", "fail", lambda past: [(SLOT, 0, 0, 2 - past, 20)]),
    ("MSLOT.2", "fail", lambda past: [(SLOT, 0, 0, 2, 20), (SLOT, 0, 0, 2 + past, 5)]),
    ("MSLOT.3", "fail", lambda past: [(SLOT, 0, 0, 2, 10 - past)]),
    ("MSLOT.3", "fail", lambda past: [(SLOT, 0, 0, 2, 250 + past)]),
    ("MSLOT.5", "fail", lambda past: [PLATE, (SLOT, 10 - past, 20, 12, 30)]),
    ("MSLOT.9", "fail", lambda past: [*PAD, (SLOT, 60 - past, 20, 62, 30)]),
)
# fmt: on


@pytest.mark.parametrize(("name", "expected", "shapes"), LIMITS)
def test_a_limit(name, expected, shapes):
    assert verdict(name, shapes(0)) == "pass"
    assert verdict(name, shapes(STEP_UM)) == expected


def test_fill_wholly_under_a_mark_is_a_note():
    assert verdict("DM.8", [(L.PMNDMY, 0, 0, 30, 30), (L.METAL1.fill, 9, 9, 11, 11)]) == "note"


def frame(layer, inside_um, outside_um=50):
    low, high = -outside_um, inside_um + outside_um
    return [
        *((layer, low, low, 0, high), (layer, inside_um, low, high, high)),
        *((layer, low, low, high, 0), (layer, low, inside_um, high, high)),
    ]


def test_a_slot_on_a_hole_is_a_note():
    assert verdict("MSLOT.10", [*frame(L.METAL5, 10), (SLOT, 0, 0, 2, 10)]) == "note"


def gap_verdict(shapes):
    die = kdb.Box(-50_000, -50_000, 70_000, 70_000)
    return verdict("DCF.1a", shapes, [comp_gap_rule(die, die)])


@pytest.mark.parametrize("layer", [L.COMP, COMP_FILL])
def test_a_gap_in_comp_must_be_under_20_um(layer):
    assert gap_verdict(frame(layer, 20 - STEP_UM)) == "pass"
    assert gap_verdict(frame(layer, 20)) == "fail"


@pytest.mark.parametrize("mark", [L.NDMY, L.RES_MK, L.PAD, L.IND_MK])
def test_a_marked_gap_needs_no_fill(mark):
    assert gap_verdict([*frame(L.COMP, 30), (mark, 0, 0, 30, 30)]) == "pass"


@pytest.mark.parametrize("layer", [L.NWELL, L.DNWELL, L.LVPWELL, L.DUALGATE])
def test_only_the_edge_of_a_well_needs_no_fill(layer):
    assert gap_verdict([*frame(L.COMP, 30), (layer, -9, -9, 15, 39)]) == "pass"
    assert gap_verdict([*frame(L.COMP, 30), (layer, -9, -9, 39, 39)]) == "fail"


def test_drc_fails_a_block_on_fill_and_slots_but_on_gaps_only_with_density(tmp_path):
    sketch = Sketch().add(L.METAL2, 0, 0, 50, 50).add(L.METAL2.fill, 51, 0, 53, 2)
    path = sketch.add(L.METAL2.slot, 10, 10, 12, 20).save(tmp_path / "t.gds")
    result = run_drc(path)
    assert ({v.rule for v in result.violations}, result.unchecked) == ({"MSLOT.1", "DM.3"}, ())
    assert "DCF.1a" in {v.rule for v in run_drc(path, density=True).violations}
