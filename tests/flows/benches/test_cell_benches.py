"""Every cell meets its limits after layout, and a broken one does not."""

import re

import pytest

from ecg2gds.cells.library import LIBRARY
from ecg2gds.flows import Status, run_design
from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.formats.spice.writer import spice_text
from ecg2gds.flows.simulate.simulator import Simulator
from tests.spice_runs import plan_and_netlist

CELLS = [g.name for g in (*LIBRARY["device"], *LIBRARY["block"]) if g.name != "miller_ota"]


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    results = {}

    def run(name):
        if name not in results:
            results[name] = run_design(name, out=tmp_path_factory.mktemp(name))
        return results[name]

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", CELLS)
def test_a_cell_passes_after_layout_and_has_a_report(name, ran):
    result = ran(name)
    assert result.status is Status.PASS
    page = (result.folder / "datasheet.html").read_text()
    assert len(result.post_layout) > 1
    assert all(f"<code>{metric}</code>" in page for metric in result.post_layout)


@pytest.mark.slow
def test_a_gradient_upsets_a_side_by_side_pair_but_not_ours(ran):
    found = ran("diff_pair").post_layout
    # Two halves of a 14 µm row are 7 µm apart: 10 µV/µm × 7 µm × cos 45°.
    assert found["side_by_side_offset_uv"] == pytest.approx(46, rel=0.15)
    assert found["gradient_offset_uv"] < 0.1


@pytest.mark.slow
def test_only_the_extracted_pseudo_resistor_leaks(ran):
    result = ran("pseudo_resistor")
    before, after = result.schematic, result.post_layout
    assert after["leakage_pa"] > 1000 * before["leakage_pa"]
    assert before["r_ss_gohm"] > before["r_gohm"] > before["r_ff_gohm"]
    assert before["r_50c_gohm"] < before["r_gohm"] / 3


@pytest.mark.slow
def test_a_tunable_pseudo_resistor_follows_its_bias_whatever_the_corner(ran, tmp_path):
    found = ran("tunable_pseudo_resistor").post_layout
    assert found["r_gohm"] == pytest.approx(8 * 8 * 25.85e-3 / 0.1, rel=0.2)
    assert found["r_ss_gohm"] == pytest.approx(found["r_ff_gohm"], rel=0.05)
    tuned = run_design("tunable_pseudo_resistor", {"bias_na": 1}, out=tmp_path).post_layout
    assert tuned["r_gohm"] == pytest.approx(found["r_gohm"] / 10, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("polarity", "np")
def test_the_output_stage_lowers_an_otas_output_resistance(polarity, tmp_path):
    result = run_design("miller_ota", {"follower_ratio": 4, "polarity": polarity}, out=tmp_path)
    assert result.status is Status.PASS
    assert result.post_layout["output_resistance_kohm"] < 25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "old", "new", "metric"),
    [
        ("mos_array", {"ratios": (1, 2)}, r"(Xmb .*) m=\d+", r"\1", "ratio_error_percent"),
        ("mim_capacitor", {}, r"c_width=\S+", "c_width=20u", "value_error_percent"),
        (
            "capacitor_array",
            {},
            r"(top2 bottom2 \S+ c_width=17\.)\d+",
            r"\g<1>8",
            "ratio_error_percent",
        ),
        ("poly_resistor", {}, r"(Xr0 .*r_length=)\S+", r"\g<1>20u", "value_error_percent"),
        ("resistor_array", {}, r"(Xr1_\d+a .*r_width=)\S+", r"\g<1>1.01u", "ratio_error_percent"),
        ("diode", {}, "Dd anode cathode", "Dd cathode anode", "forward_v"),
        ("guard_ring", {}, "Dwell sub well", "Dwell well sub", "forward_v"),
        ("decoupling", {}, r"m=\d+", "m=1", "value_error_percent"),
        ("current_mirror", {}, r"(__mb .* l=)2u", r"\g<1>2.1u", "ratio_error_percent"),
        ("cascode_mirror", {}, r"(__mb .* l=)2u", r"\g<1>2.1u", "ratio_error_percent"),
        ("current_reference", {}, r"(core__wide .*) m=\d+", r"\1 m=4", "source_current_na"),
        ("current_reference", {}, r"(kick nbias) started", r"\1 vss", "source_current_na"),
        ("pseudo_resistor", {}, r"\.ends", "r1 a b 100k\n.ends", "r_gohm"),
        ("switch", {}, "b off a", "b on a", "on_resistance_kohm"),
        ("logic_gate", {}, r"(Xn__y_b \S+) b", r"\1 vdd", "wrong_states"),
        ("clock_generator", {}, r"(p2d0_p1 \S+) p1 ", r"\1 vss ", "clock_gap_ns"),
        ("sc_low_pass", {}, r"(held ref .*) m=2", r"\1", "f_high_hz"),
    ],
)
def test_a_broken_cell_misses_its_limit(name, changes, old, new, metric, tmp_path):
    plan, netlist = plan_and_netlist(name, changes)
    sound = spice_text(netlist, "")
    broken, edits = re.subn(old, new, sound)
    assert edits
    duts = {"sound": DeviceUnderTest(netlist, sound), "broken": DeviceUnderTest(netlist, broken)}
    found = measure_all(plan, duts, Simulator(jobs=2), tmp_path)
    (limit,) = (limit for limit in plan.spec.limits if limit.metric == metric)
    assert [limit.judge(found[which].metrics) for which in duts] == [Status.PASS, Status.FAIL]


def test_a_pair_without_a_common_centroid_misses_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "ecg2gds.cells.devices.mos_plan.interleave",
        lambda units, rows: ((0,) * (units[0] // rows) + (1,) * (units[1] // rows),) * rows,
    )
    result = run_design("diff_pair", {"size.w_um": 41.6}, out=tmp_path)
    found = result.post_layout
    assert found["gradient_offset_uv"] == pytest.approx(found["side_by_side_offset_uv"], rel=0.01)
    assert result.status is Status.FAIL
