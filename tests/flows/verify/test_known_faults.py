"""LVS gives each input of tests/faults its right result."""

import re
from pathlib import Path

import pytest

from ecg2gds.flows import Status, run_lvs

FAULTS = Path(__file__).parents[2] / "faults"


def result_of(name):
    return run_lvs(FAULTS / f"{name}.gds", FAULTS / f"{name}.spice")


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("soft_internal_net", Status.FAIL, "tail is open, and joined only through a well"),
        ("substrate_on_vdd", Status.FAIL, "puts the substrate on vdd, which is a supply"),
        ("substrate_on_output", Status.FAIL, "on y in the layout, and that is no ground"),
        ("forward_diode_vdd_vss", Status.FAIL, "from vdd to vss, is forward biased"),
        ("value_resistor", Status.FAIL, "R1 (3500 Ω ppolyf_u, on a y vss) is not in the layout"),
        ("empty_subckt", Status.INCOMPLETE, "buffer is a black box"),
        ("mult_2", Status.INCOMPLETE, "has mult=2, which is not understood"),
        ("hres_3k", Status.INCOMPLETE, "has only the 1 kΩ/sq option"),
    ],
)
def test_a_faulty_design_does_not_pass(name, status, words):
    result = result_of(name)
    assert result.status is status
    assert any(words in fault for fault in result.faults), result.faults


@pytest.mark.parametrize(
    "name", ["well_labels", "cdl_connect", "cdl_pins", "via3_beside_mim", "marker_layer"]
)
def test_a_sound_design_passes_without_remark(name):
    result = result_of(name)
    assert (result.status, result.faults, result.notes) == (Status.PASS, [], ())


@pytest.mark.parametrize(
    ("name", "words"),
    [("mim_plates_swapped", "the other way round"), ("flavour_dn", "in a deep well")],
)
def test_a_doubtful_design_gets_a_note(name, words):
    (note,) = result_of(name).notes
    assert words in note


@pytest.mark.parametrize(("name", "tap"), [("butted_drain", 1.2), ("short_via_substrate", 4)])
def test_a_short_through_the_substrate_is_placed_at_its_tap(name, tap):
    (short,) = result_of(name).differences
    assert short.kind == "short"
    (place,) = re.findall(r"\((\S+), (\S+)\)", short.message)
    assert tuple(map(float, place)) == pytest.approx((tap, 0), abs=0.05)
