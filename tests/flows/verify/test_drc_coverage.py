"""Marker layers, areas with rules of their own, and what an "incomplete" tells the user."""

from pathlib import Path

import klayout.db as kdb
import pytest

from ecg2gds.flows import Status, run_drc
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.coverage import uncovered, unknown_layers
from ecg2gds.pdk import layers as L
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules import RULES
from ecg2gds.pdk.rules.exemptions import REPLACED_RULES
from tests.layouts import Sketch

FAULTS = Path(__file__).parents[2] / "faults"
NO_MASK = [(137, 5), (13, 17), (124, 5), (151, 5), (100, 5), (100, 7), (128, 17), (116, 5)]
OF_TOOLS = [(21, 10), (204, 10), (12, 10), (23, 5), (63, 63)]
OWN_RULES = [(108, 5), (226, 0), (80, 5), (125, 5), (173, 5), (86, 17), (88, 17), (122, 5)]
MASKS = [(210, 0), (11, 39), (11, 17), (241, 0), (178, 0), (227, 0), (53, 3), (82, 0)]


@pytest.fixture
def drc(tmp_path):
    return lambda sketch: run_drc(sketch.save(tmp_path / "t.gds"))


def test_markers_without_a_mask_pass(drc):
    sketch = Sketch(FAULTS / "marker_layer.gds")
    for gds in NO_MASK:
        sketch.add(Layer("", *gds), -4, -1, 2, 7)
    for gds in OF_TOOLS:
        sketch.add(Layer("", *gds), 0, 4, 0.001, 4.001)  # off the grid, which no runset minds
    assert drc(sketch).status is Status.PASS


@pytest.mark.parametrize("gds", [*OWN_RULES, *MASKS], ids=str)
def test_other_layers_stay_uncovered(gds):
    assert unknown_layers({gds})


def test_lvs_source_matters_only_on_a_device(tmp_path):
    for left_um, is_uncovered in ((0.25, False), (-1, True)):
        sketch = Sketch(FAULTS / "marker_layer.gds").add(L.LVS_SOURCE, left_um, -1, 2, 1)
        assert bool(uncovered(LayoutFile(sketch.save(tmp_path / "t.gds")))) is is_uncovered


def test_a_rule_that_the_sram_core_replaces_is_not_reported_there(drc):
    result = run_drc(FAULTS / "sram_core.gds")
    assert (result.status, result.violations, result.notes) == (Status.INCOMPLETE, (), ())
    elsewhere = Sketch(FAULTS / "sram_core.gds").erase(L.SRAM_CORE, -4, -2, 4, 3)
    assert [violation.rule for violation in drc(elsewhere).violations] == ["DF.16"]


def test_other_rules_still_hold_in_the_sram_core(drc):
    sketch = Sketch(FAULTS / "sram_core.gds").add(L.METAL2, 0, 0, 0.1, 3)
    sketch.add(L.METAL1, 3, 0, 3.22, 3).add(L.METAL1, 3, 6, 3.22, 9)  # the second leaves the core
    found = [(violation.rule, violation.bbox[1]) for violation in drc(sketch).violations]
    assert found == [("M1.1", 6), ("M2.1", 0)]


@pytest.mark.parametrize("marker", [L.OTP_MK, L.YMTP_MK, L.LDMOS_XTOR], ids=lambda m: m.name)
def test_other_areas_have_their_own_end_caps(marker, drc):
    sketch = Sketch(FAULTS / "marker_layer.gds").erase(L.POLY2, -1, -1, 1, -0.6)
    assert {violation.rule for violation in drc(sketch).violations} == {"PL.4"}
    assert drc(sketch.add(marker, -4, -2, 4, 7)).status is Status.INCOMPLETE


def test_a_marker_that_lifts_a_rule_never_passes():
    names = {rule.name for rule in RULES}
    for marker, lifted in REPLACED_RULES.items():
        assert unknown_layers({marker.gds})
        assert set(lifted.split()) <= names


def test_every_cause_is_listed_with_what_to_do(drc):
    sketch = Sketch().add(L.OTP_MK, 0, 0, 9, 9).add(Layer("", 999), 0, 0, 9, 9)
    sketch.add(Layer("", 53), 0, 0, 9, 9).add(L.DIODE_MK, 0, 0, 1, 1).add(L.LVS_BJT, 0, 0, 1, 1)
    causes = drc(sketch).unchecked
    advice = ("five metals", "--signoff", "Delete its shapes", "Put the mark", "Use an emitter")
    assert all(text in cause for text, cause in zip(advice, causes, strict=True))


def test_a_path_of_odd_width_is_off_the_grid_in_a_coarse_unit(drc):
    for width_units, status in ((112, Status.PASS), (113, Status.FAIL)):
        sketch = Sketch()
        sketch.layout.dbu = 0.005
        sketch.shapes(L.METAL3).insert(kdb.Path([kdb.Point(0, 0), kdb.Point(900, 0)], width_units))
        assert drc(sketch).status is status
