"""Where the design manual and the foundry's runset differ, the runset decides."""

import json
from pathlib import Path

import pytest

from ecg2gds.flows import run_drc
from ecg2gds.pdk import layers as L
from tests.layouts import Sketch

FAULTS = Path(__file__).parents[2] / "faults"


def test_a_note_passes_and_is_in_every_report(cli, tmp_path):
    layout = FAULTS / "via3_beside_mim.gds"
    status, out, _ = cli("drc", layout, "--json", "r.json", "--junit", "r.xml")
    assert status == 0
    assert "note: MIMTM.10" in out
    assert json.loads((tmp_path / "r.json").read_text())["notes"][0].startswith("MIMTM.10")
    assert "<system-out>note: MIMTM.10" in (tmp_path / "r.xml").read_text()


def via_array(has_arm):
    cuts = [(x, y) for x in range(4) for y in range(4)]
    if has_arm:
        cuts += [(x, 0) for x in range(4, 12)]
    return [(L.VIA1, 0.6 * x, 0.6 * y, 0.6 * x + 0.26, 0.6 * y + 0.26) for x, y in cuts]


NCOMP = [(L.COMP, 0, 0, 2, 2), (L.NPLUS, -0.2, -0.2, 2.2, 2.2)]
PCOMP = [(L.COMP, 0, 0, 2, 2), (L.PPLUS, -0.2, -0.2, 2.2, 2.2)]
THICK = (L.DUALGATE, -1, -1, 2.3, 3)
MIM = [(L.FUSETOP, 0, 0, 6, 6), (L.METAL4, -1, -1, 8, 7)]
WIDE = [(L.METAL2, 0, 0, 12, 12), (L.METAL2, 12.29, 0, 13, 5)]
WELLS = [(L.NWELL, 0, 0, 5, 5), (L.NWELL, 6.5, 0, 11, 5)]
TAP = [(L.COMP, 0, 0, 1, 1), (L.NPLUS, -0.2, -0.2, 1.2, 1.2), (L.NWELL, -1, -1, 40, 40)]


def pcomp_at(x, y):
    return [(L.COMP, x, y, x + 1, y + 1), (L.PPLUS, x - 0.2, y - 0.2, x + 1.2, y + 1.2)]


# For each rule: the shapes that both cases share, those that give a note, and those that fail.
# fmt: off
CASES = {
    "MIMTM.10": (MIM, [(L.VIA3, 6.7, 2, 6.96, 2.26)], [(L.VIA3, 2, 2, 2.26, 2.26)]),
    "V1.2b": ([], via_array(has_arm=True), via_array(has_arm=False)),
    "DF.13": (TAP, pcomp_at(18.5, 11.2), pcomp_at(22, 0)),
    "DF.16": ([*NCOMP, THICK, (L.NWELL, 2.5, 0, 5, 2)], [], [(L.DUALGATE, 2, -1, 6, 3)]),
    "DF.17": ([*PCOMP, (L.NWELL, 2.1, 0, 5, 2)], [(L.DUALGATE, 3, -1, 6, 3)], []),
    "NW.2b": (WELLS, [(L.DUALGATE, 1, 1, 4, 4), (L.DUALGATE, 7, 1, 10, 4)],
              [(L.DUALGATE, 1, 1, 6, 4)]),
    "PL.12": ([*PCOMP, (L.V5_XTOR, -1, -1, 1, 3)], [], [(L.POLY2, 0.2, -1, 0.8, 3)]),
    "PL.6": (NCOMP, [(L.POLY2, 0.5, -1, 1, 1.95)], [(L.POLY2, 0.5, -1, 1, 1)]),
    "NP.3cii": ([*NCOMP, (L.COMP, 2.25, 0, 4, 2), (L.PPLUS, 2.25, -1, 5, 3)],
                [(L.COMP, -2, 0, 0, 2), (L.PPLUS, -3, -1, 0, 3)], []),
    "ESD.9": ([(L.ESD, 0, 0, 4, 2)], [THICK], []),
}
# fmt: on


@pytest.mark.parametrize("rule", CASES)
def test_what_only_the_manual_forbids_is_a_note(rule, tmp_path):
    shared, noted, failing = CASES[rule]
    for shapes, expected in ((noted, (False, True)), (failing, (True, False))):
        result = run_drc(drawn([*shared, *shapes]).save(tmp_path / "t.gds"))
        fails = any(violation.rule == rule for violation in result.violations)
        assert (fails, any(note.startswith(f"{rule} ") for note in result.notes)) == expected


def test_staggered_vias_in_an_array_are_a_note(tmp_path):
    """The runsets measure only between vias that face each other with their whole sides."""

    def blocks(shift_um):
        corners = [(0.66 * x, 0.66 * y) for x in range(6) for y in range(4)]
        corners += [(x + shift_um, y + 2.57) for x, y in corners]
        sketch = drawn([(L.VIA3, x, y, x + 0.26, y + 0.26) for x, y in corners])
        return run_drc(sketch.save(tmp_path / "t.gds"))

    assert "V3.2b" in {violation.rule for violation in blocks(0).violations}
    staggered = blocks(0.25)
    assert "V3.2b" not in {violation.rule for violation in staggered.violations}
    assert staggered.notes[0].startswith("V3.2b")


def test_a_channel_does_not_join_two_wells(tmp_path):
    """Each well's tap is wired to one end of a COMP, which a gate then cuts in two."""
    sketch = drawn([*WELLS, (L.COMP, 3, -3, 8, -2), (L.NPLUS, 2, -4, 9, -1)])
    for x in (3, 7):
        sketch.add(L.COMP, x, 1, x + 1, 2).add(L.NPLUS, x - 0.2, 0.8, x + 1.2, 2.2)
        sketch.add(L.METAL1, x, -3, x + 1, 2)
        for y in (-2.6, 1.4):
            sketch.add(L.CONTACT, x + 0.4, y, x + 0.62, y + 0.22)
    result = run_drc(sketch.add(L.NWELL, 6, 0, 7, 5).save(tmp_path / "t.gds"))
    assert "NW.2b" not in {violation.rule for violation in result.violations}
    result = run_drc(sketch.add(L.POLY2, 5, -3.5, 6, -1.5).save(tmp_path / "t.gds"))
    assert "NW.2b" in {violation.rule for violation in result.violations}


RING = [(0, 0, 30, 1), (0, 29, 30, 30), (0, 0, 1, 30), (29, 0, 30, 30), (30.29, 5, 31, 9)]
ONLY_IN_THE_RUNSET = {
    "M2.2b": [(L.METAL2, *sides) for sides in RING],
    "DF.4c": [*PCOMP, (L.NWELL, -0.5, -1, 9, 3), (L.DUALGATE, 5, 0, 8, 2)],
    "DF.13": [*TAP[:2], *pcomp_at(3, 0), (L.DNWELL, -3, -3, 9, 9)],
    "NP.5b": [
        *((L.COMP, -1, 0, 2, 2), (L.COMP, 0.1, -0.1, 1, 0)),
        *((L.NPLUS, 0, -1, 3, 3), (L.PPLUS, -2, -1, 0, 3)),
    ],
    "DF.3c": [
        (L.DRC_BJT, -1, -1, 9, 3),
        (L.DUALGATE, -1, -1, 9, 3),
        NCOMP[0],
        (L.COMP, 4, 0, 6, 2),
    ],
    # A Pplus beside an NCOMP that is butted to another Pplus.
    "PP.3a": [
        *NCOMP[:1],
        (L.NPLUS, 1, -1, 2.1, 3),
        (L.PPLUS, -1, -1, 1, 3),
        (L.PPLUS, 2.1, 0, 3, 2),
    ],
    # On the Poly2, in a corner of the square around the gate but outside the circle.
    "NP.12": [
        *(*PCOMP, (L.NWELL, -2, -2, 5, 5), (L.POLY2, 0.8, -1, 1.2, 3), (L.POLY2, 0.8, 2.25, 3, 3)),
        (L.NPLUS, 1.45, 2.25, 3, 3),
    ],
    "SB.5b": [*NCOMP, (L.POLY2, 0.5, -1, 1.5, 3), (L.SAB, 0, 0, 1, 2), (L.SAB, 1.7, 0, 3, 2)],
    "BJT.2": [(L.DRC_BJT, 0, 0, 5, 5)],
    "DE.3": [(L.NDMY, 0, 0, 400, 50)],
    "HRES.12b": [(L.RES_MK, 0, 0, 400, 50), (L.RES_MK, 0, 60, 5, 65)],
}


@pytest.mark.parametrize("rule", ONLY_IN_THE_RUNSET)
def test_what_only_the_runset_forbids_fails(rule, tmp_path):
    result = run_drc(drawn(ONLY_IN_THE_RUNSET[rule]).save(tmp_path / "t.gds"))
    assert rule in {violation.rule for violation in result.violations}


def test_wide_metal_with_a_short_edge_needs_the_wide_space(tmp_path):
    result = run_drc(drawn([*WIDE, (L.METAL2, -3, 0, 0, 1)]).save(tmp_path / "t.gds"))
    assert {violation.rule for violation in result.violations} == {"M2.2b"}


def test_a_small_hole_in_an_island_is_found(tmp_path):
    sketch = drawn([(L.NPLUS, 0, 0, 20, 20)]).erase(L.NPLUS, 2, 2, 18, 18)
    sketch.add(L.NPLUS, 5, 5, 15, 15).erase(L.NPLUS, 9, 9, 9.5, 9.5)
    assert {v.rule for v in run_drc(sketch.save(tmp_path / "t.gds")).violations} == {"NP.8b"}


def test_native_transistors_in_parallel_need_marks_of_their_own(tmp_path):
    sketch = drawn([(L.NAT, -3, -3, 9, 9), (L.NPLUS, -1, -1, 7, 6)])
    for y in (0, 4):
        sketch.add(L.COMP, 0, y, 6, y + 1).add(L.POLY2, 2, y - 0.3, 4, y + 1.3)
        for x in (0, 5):
            sketch.add(L.CONTACT, x + 0.4, y + 0.4, x + 0.62, y + 0.62).add(
                L.METAL1, x, 0, x + 1, 5
            )
    assert "NAT.6" in {v.rule for v in run_drc(sketch.save(tmp_path / "t.gds")).violations}


def drawn(shapes):
    sketch = Sketch()
    for layer, *sides in shapes:
        sketch.add(layer, *sides)
    return sketch
