"""`holter`, and what the flow does for it: off-chip capacitors, lead-off and corner limits."""

import math
from dataclasses import replace

import pytest

from ecg2gds.cells import Circuit, CircuitError, ParameterError, Params, cell, holter, timer
from ecg2gds.cells import mim_capacitor as mim
from ecg2gds.flows import InputError, Limit, Pins, load_design, run_design, tapeout_die
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.pdk.layers import COMP, METAL5
from tests.layouts import Sketch, assert_clean, build
from tests.spice_runs import schematic_metrics


def missed(result):
    return [limit.metric for limit in result.limits if limit.judge(result.post_layout) != "pass"]


@pytest.mark.slow
def test_its_schematic_has_the_band_that_its_parts_give():
    found = schematic_metrics("holter", ["operating_point", "response", "noise"])
    # Each high-pass is its resistor with 22 µF, and the insulation's 100 s adds to both.
    s = 2j * math.pi * found["f_low_hz"] + 1 / 100
    passed = math.prod(abs(s / (s + 1 / (ohm * 22e-6))) for ohm in (310e3, 880e3))
    assert passed == pytest.approx(math.sqrt(0.5), rel=0.04)
    assert found["f_high_hz"] == pytest.approx(1 / (2 * math.pi * 220e3 * 2.2e-9), rel=0.06)
    assert found["noise_uvrms"] <= 1.5
    assert 1.65 < found["supply_current_ua"] <= 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "removed", "metric"),
    [
        ("bump_minus_300mv", "timer__nmos__discharge", "recovery_s"),
        ("lead_off", "supervisor__sources__in1", "lead_off_s"),
    ],
)
def test_its_own_benches_notice_a_missing_transistor(bench, removed, metric):
    edit = (rf"(?m)^X\S*{removed} .*\n", "")
    assert not schematic_metrics("holter", ["response", bench], edit=edit)[metric] <= 2


@pytest.mark.long
def test_it_meets_every_limit_after_layout(tmp_path):
    result = run_design("holter", out=tmp_path)
    assert (result.status, missed(result)) == ("pass", [])


@pytest.mark.long
def test_six_leads_are_clean_in_their_outline(tmp_path):
    built = build(holter, tmp_path, leads=6)
    assert_clean(built)
    assert LayoutFile(built.gds).size_um == pytest.approx((870, 500))


@pytest.mark.long
def test_it_passes_the_stress_tests_from_the_pads_of_a_die(pad_pdk, tmp_path):
    die = tapeout_die("holter", "0p5x0p5", cob=True, stress=True, out=tmp_path)
    (result,) = die.front_ends.values()
    assert [test.status for test in result.stress.tests] == ["pass"] * 8


def test_it_has_one_lead_or_six():
    with pytest.raises(ParameterError, match="give 1 or 6"):
        holter.netlist(leads=3)


def test_a_cover_keeps_light_off_the_diffusion_under_it(tmp_path):
    built = build(timer, tmp_path)
    assert_clean(built)
    sketch = Sketch(built.gds)
    roof = sketch.region(METAL5)
    under_the_roof = sketch.region(COMP).interacting(roof)
    assert under_the_roof.count() >= 4
    assert (under_the_roof - roof).is_empty()


def test_a_capacitor_cannot_be_covered(tmp_path):
    @cell
    def roofed(p: Params) -> Circuit:
        c = Circuit(ports="a vss")
        c.cover(c.add("c", mim.using(), top="a", bottom="vss"), "vss")
        return c

    with pytest.raises(CircuitError, match="has top metal itself"):
        build(roofed, tmp_path)


@pytest.mark.parametrize("capacitors_uf", [{"c1": 1}, {"c1 c1": 1}, {"c1 c2": 0}, [22]])
def test_a_capacitor_off_the_chip_has_two_pins_and_a_value(capacitors_uf):
    with pytest.raises(InputError, match="capacitors_uf takes two pins"):
        Pins(capacitors_uf=capacitors_uf)


@pytest.mark.slow
def test_corners_take_the_varied_limit_and_the_worst_flicker(tmp_path):
    limits = [
        Limit("gain_db", low=30, varied=(70, None)),
        Limit("f_high_hz", low=1e9, varied=(1, None)),
    ]
    design = replace(
        load_design("two_electrode"), limits=limits, temperatures_c=[27], supply_tolerance_percent=0
    )
    result = run_design(design, out=tmp_path, corners=True)
    assert missed(result) == ["f_high_hz"]
    assert {trial.missed for trial in result.corners.trials} == {("gain_db",)}
    typical, *_ = result.corners.trials
    assert typical.name == "tt_27C_nominal"
    assert typical.metrics["noise_uvrms"] > 2 * result.post_layout["noise_uvrms"]


@pytest.mark.parametrize(
    ("name", "bench", "removed", "metric"),
    [
        ("timer", "timer", "nmos__discharge", "hold_s"),
        ("comparator", "comparator", "load__driver", "input_offset_mv"),
    ],
)
def test_the_bench_of_a_new_cell_notices_a_missing_transistor(name, bench, removed, metric):
    assert math.isfinite(schematic_metrics(name, [bench])[metric])
    assert math.isnan(schematic_metrics(name, [bench], edit=(rf"(?m)^X{removed} .*\n", ""))[metric])
