"""The whole flow, and what it leaves on disk."""

import json
import re
from pathlib import Path

import pytest

from ecg2gds.flows import Status, build_design, run_design
from ecg2gds.flows.study.layout_source import GeneratedLayout
from ecg2gds.pdk.layers import METAL2
from tests.layouts import Sketch

FORMATS = Path(__file__).parents[2] / "formats"


def metrics_in(folder):
    return json.loads((folder / "metrics.json").read_text())


def shape_of(document):
    return {
        (key, inner)
        for key, value in document.items()
        for inner in (value if isinstance(value, dict) else [None])
    }


@pytest.mark.slow
@pytest.mark.xdist_group("studied")
def test_two_electrode_amplifies_the_ecg_and_meets_its_limits(studied):
    result = studied
    stored = metrics_in(result.folder)
    after = stored["post_layout"]
    assert stored["checks"] == {"drc": "pass", "lvs": "pass"}
    assert {limit["status"] for limit in stored["limits"].values()} == {"pass"}
    assert after["gain_5khz_db"] >= 40
    assert after["cm_gain_db"] <= -30
    assert after["supply_current_ua"] <= 20
    assert 0.75 <= after["output_dc_v"] <= 1.05
    assert after["ecg_correlation"] >= 0.99
    assert after["ecg_beats_lost"] == 0 < after["ecg_beats"]
    assert None not in after.values()
    assert after["f_high_hz"] < 0.99 * stored["schematic"]["f_high_hz"], (
        "the parasitics had no effect"
    )
    assert shape_of(json.loads((FORMATS / "metrics_1.json").read_text())) <= shape_of(
        stored | {"monte_carlo": None}
    )
    sheet = (result.folder / "datasheet.html").read_text()
    assert all(
        title in sheet for title in ("Bode plot", "Input noise", "record 208", "data:image/png")
    )
    assert not re.search(r'(src|href)="(?!data:|#)', sheet), "the datasheet needs another file"


def test_miller_ota_meets_its_limits_on_the_same_benches_before_and_after(tmp_path):
    result = run_design("miller_ota", out=tmp_path)
    assert result.status is Status.PASS
    assert result.post_layout["gain_db"] >= 80
    assert 60 <= result.post_layout["phase_margin_deg"] < result.schematic["phase_margin_deg"]
    names = {
        f"miller_ota{suffix}"
        for suffix in (".gds", ".spice", ".cdl", ".pex.spice", ".png", ".drc.lyrdb")
    }
    assert {p.name for p in result.folder.iterdir()} == names | {
        "metrics.json",
        "datasheet.html",
        "simulations",
        "summary.md",
        "metrics.csv",
        "junit.xml",
    }
    assert sorted(p.name for p in tmp_path.iterdir()) == [".cache", "miller_ota"]
    before, after = (
        result.folder / "simulations" / name / "response" for name in ("schematic", "post_layout")
    )
    assert (before / "bench.cir").read_text() == (after / "bench.cir").read_text()
    assert (after / "design.spice").read_text() == (
        result.folder / "miller_ota.pex.spice"
    ).read_text()
    assert not re.search(r"^[^X*.]", (before / "design.spice").read_text(), re.M), "an ideal part"


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{"polarity": "n"}, {"oxide": "thick", "supply_v": 5}, {"supply_v": 1.6, "bias_ua": 0.015}],
)
def test_miller_ota_works_at_other_supplies_and_polarity(changes, tmp_path):
    assert run_design("miller_ota", changes, out=tmp_path).post_layout["gain_db"] > 80


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "missed"),
    [
        ("miller_ota", {"cc_pf": 0.11}, {"phase_margin_deg"}),
        ("miller_ota", {"pair.l_um": 0.28, "load.l_um": 0.28}, {"gain_db"}),
        (
            "two_electrode",
            {"pair": {"w_um": 40, "l_um": 0.28}, "bias_ua": 9},
            {"gain_5khz_db", "supply_current_ua", "output_dc_v"},
        ),
        (
            "two_electrode",
            {"pair.w_um": 40, "tail.l_um": 0.28, "load": {"w_um": 4, "l_um": 2}},
            {"cm_gain_db"},
        ),
    ],
)
def test_a_bad_design_misses_its_limits(name, changes, missed, tmp_path):
    stored = metrics_in(run_design(name, changes, out=tmp_path).folder)
    assert stored["status"] == "fail"
    assert missed <= {
        metric for metric, limit in stored["limits"].items() if limit["status"] == "fail"
    }


@pytest.mark.parametrize(
    ("damage", "checks"),
    [
        (lambda s: s.add(METAL2, 200, 0, 200.1, 9), {"drc": "fail", "lvs": "pass"}),
        (lambda s: s.rename(inp="inn", inn="inp", out="<blink>"), {"drc": "pass", "lvs": "fail"}),
    ],
)
def test_a_layout_that_fails_a_check_is_not_extracted(damage, checks, tmp_path, monkeypatch):
    def write_damaged(source, work):
        write_views(source, work)
        damage(Sketch(work.file(".gds"))).save(work.file(".gds"))

    write_views = GeneratedLayout.write_views
    monkeypatch.setattr(GeneratedLayout, "write_views", write_damaged)
    stale = tmp_path / "miller_ota/miller_ota.pex.spice"
    stale.parent.mkdir()
    stale.write_text("from an earlier layout")
    stored = metrics_in(run_design("miller_ota", out=tmp_path).folder)
    assert (stored["status"], stored["checks"], stored["post_layout"]) == ("fail", checks, {})
    assert not stale.exists()
    sheet = stale.with_name("datasheet.html").read_text()
    assert "not extracted or simulated" in sheet
    assert "<blink>" not in sheet


def test_a_new_layout_never_sits_beside_an_old_verdict(tmp_path):
    folder = run_design("mim_capacitor", out=tmp_path).folder
    (folder / "notes.txt").write_text("the user's")
    build_design("mim_capacitor", out=tmp_path)
    assert metrics_in(folder)["status"] == "pass"
    build_design("mim_capacitor", {"c_pf": 2}, out=tmp_path)
    assert sorted(p.suffix for p in folder.iterdir()) == [".cdl", ".gds", ".spice", ".txt"]
