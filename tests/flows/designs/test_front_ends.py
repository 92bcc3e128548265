"""The large front ends, through the whole flow and at other settings."""

import math
from dataclasses import replace

import klayout.db as kdb
import pytest

from ecg2gds.cells import ParameterError, PlacementError, list_designs, six_lead, wearable
from ecg2gds.flows import StandardBench, Status, load_design, run_design
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.pdk.layers import NWELL
from tests.layouts import Sketch, assert_clean, build
from tests.other_settings import OTHER_SETTINGS, errors_percent
from tests.spice_runs import schematic_metrics

pytestmark = pytest.mark.slow


def assert_passes(result):
    missed = [limit.metric for limit in result.limits if limit.judge(result.post_layout) != "pass"]
    assert (result.drc.status, result.lvs.status, missed) == (Status.PASS, Status.PASS, [])
    for metric in ("noise_uvrms", "nef", "psrr_db", "thd_percent", "electrode_offset_mv"):
        assert result.post_layout[metric] > 0


def test_six_lead_meets_every_limit_in_its_floorplan(tmp_path):
    result = run_design("six_lead", out=tmp_path)
    assert_passes(result)
    assert (result.width_um, result.height_um) == (870, 500)
    assert result.post_layout["drl_benefit_db"] > 15
    page = (result.folder / "datasheet.html").read_text()
    assert all(f">{lead}<" in page for lead in ("I", "II", "III", "aVR", "aVL", "aVF"))
    assert "PTB record" in page

    layout, gds = kdb.Layout(), result.folder / "six_lead.gds"
    layout.read(str(gds))
    (channel,) = layout.cells("channel_*")
    assert sum(instance.cell == channel for instance in layout.top_cell().each_inst()) == 2
    sketch = Sketch(gds)
    assert sketch.region(NWELL).holes().count() == 1  # the ring around the clock generator
    inside = sketch.cell.dbbox().enlarged(-2.5)
    ports = six_lead.netlist().ports
    assert not [port for port in ports if inside.contains(*sketch.position_of(port))]


@pytest.mark.parametrize("name", ["three_opamp", pytest.param("wearable", marks=pytest.mark.long)])
def test_it_meets_every_limit_after_layout(name, tmp_path):
    assert_passes(run_design(name, out=tmp_path))


def test_micropower_meets_every_limit_and_passes_every_ecg_test(tmp_path):
    result = run_design("micropower", out=tmp_path)
    assert_passes(result)
    assert all(map(result.requires, result.ecg_tests))
    assert result.post_layout["electrode_offset_mv"] >= 300
    noise = result.layout_cost.noise_uvrms
    assert math.hypot(*noise.values()) == pytest.approx(result.post_layout["noise_uvrms"], rel=0.02)
    assert all("with gate first/sum" in name for name in [*noise][:4])


@pytest.mark.long
def test_micropower_holds_over_corners_and_dies(tmp_path):
    result = run_design("micropower", out=tmp_path, corners=True, monte_carlo=200)
    assert (result.status, result.corners.passed) == ("pass", 45)
    assert result.monte_carlo.yield_share >= 0.95


@pytest.mark.parametrize(
    ("bench", "edit", "metric", "limit"),
    [
        ("start_up", (r"(?m)^X\S*__resetn .*\n", ""), "startup_s", 1),
        (
            "offset",
            (r"(?m)^(X\S*cn__c1_0 (\S+) (\S+) .*)", r"\1\nRleak \2 \3 1e12"),
            "electrode_offset_mv",
            None,
        ),
    ],
    ids=["no reset switch", "a leaky capacitor"],
)
def test_micropowers_own_benches_notice_a_fault(bench, edit, metric, limit):
    # A saturated amplifier is slow to solve, so only the offset that matters is tried.
    design = replace(load_design("micropower"), benches=[StandardBench.offset_by_gain([300])])
    found = schematic_metrics(design, ["response", bench], edit=edit)[metric]
    assert not found <= limit if limit else found < 300


@pytest.mark.parametrize(
    ("name", "asked"),
    [pytest.param(*s, marks=[pytest.mark.long] * (n % 2)) for n, s in enumerate(OTHER_SETTINGS)],
)
def test_another_setting_is_clean_and_gives_what_was_asked(name, asked, tmp_path):
    built = build(list_designs()[name], tmp_path, **asked)
    assert_clean(built)
    box = LayoutFile(built.gds).bbox_um()
    found = schematic_metrics(name, ["response"], asked)
    errors = errors_percent(asked, found | {"width_um": box.width(), "height_um": box.height()})
    assert errors.keys() == asked.keys()
    assert max(map(abs, errors.values())) < 10


def test_an_outline_that_is_too_small_or_half_given_is_refused():
    with pytest.raises(PlacementError, match=r"does not fit the outline of 800 × 450 µm"):
        six_lead(width_um=800, height_um=450)
    with pytest.raises(ParameterError, match="give both width_um and height_um"):
        wearable.netlist(width_um=700)
