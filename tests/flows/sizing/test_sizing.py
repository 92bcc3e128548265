"""Sizing for a spec."""

import json
from pathlib import Path

import pytest

from ecg2gds.flows import size_design
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.sizing.estimate import Estimator
from ecg2gds.flows.sizing.gm_id import GmIdTable
from tests.flows.test_faults import snapshot
from tests.spice_runs import simulate

SPECS = sorted((Path(__file__).parents[3] / "docs/specs").glob("*.toml"))
TWO_KNOBS = "[search]\nbias_ua = { min = 0.02 }\ncc_pf = { min = 0.3, max = 5 }\n"


def test_a_transistor_sized_from_the_table_has_that_gm_over_id():
    size = GmIdTable.of("n", "thin", Simulator()).sized(2, 15, own_gain=300)
    lines = ["i1 0 d 2u", f"x1 d d 0 0 nfet_03v3 w={size.w_um}u l={size.l_um}u"]
    found = simulate(lines, "op", "@m.x1.m0[gm]", "@m.x1.m0[gds]")
    assert found["@m.x1.m0[gm]"][0] / 2e-6 == pytest.approx(15, rel=0.06)
    assert found["@m.x1.m0[gm]"][0] / found["@m.x1.m0[gds]"][0] > 270


@pytest.mark.slow
def test_it_meets_a_spec_after_layout_and_resumes_with_the_same_answer(cli, monkeypatch):
    Path("spec.toml").write_text(f"{TWO_KNOBS}[limits]\nunity_gain_hz = {{ min = 5e5 }}")
    Path("cma_signals.in").write_text('{"timeout": 0}')  # If read, it would stop the search.
    size = ("size", "miller_ota", "--spec", "spec.toml", "--budget", 150)
    assert cli(*size, "--jobs", 2, "--json", "first.json")[0] == 0
    found = json.loads(Path("first.json").read_text())
    assert 50 < found["candidates"] <= 150
    assert found["post_layout"]["power_uw"] < 5, "the defaults take 23 µW"
    assert found["post_layout"]["unity_gain_hz"] >= 5e5

    monkeypatch.setattr(Ngspice, "execute", lambda *_: pytest.fail("it was simulated again"))
    config = "gds_out/miller_ota/sized/miller_ota.toml"
    assert (
        cli("run", "miller_ota", "--config", config, "--spec", "spec.toml", "--json", "run.json")[0]
        == 0
    )
    assert json.loads(Path("run.json").read_text())["post_layout"] == found["post_layout"]
    assert cli(*size, "--jobs", 1, "--json", "second.json")[0] == 0
    assert Path("second.json").read_text() == Path("first.json").read_text()

    def interrupt(*_):
        raise KeyboardInterrupt

    # By then, the search has laid out its first candidate.
    monkeypatch.setattr(Estimator, "learn", interrupt)
    before = snapshot(Path(config).parent)
    assert cli(*size)[0] == 130
    assert snapshot(Path(config).parent) == before


@pytest.mark.slow
def test_it_names_the_limits_that_conflict(cli):
    Path("spec.toml").write_text(
        f"{TWO_KNOBS}[limits]\nunity_gain_hz = {{ min = 3e6 }}\npower_uw = {{ max = 3 }}"
    )
    status, out, _ = cli(
        "size", "miller_ota", "--spec", "spec.toml", "--budget", 200, "--json", "r.json"
    )
    assert status == 1
    assert "nearest design" in out
    conflict = json.loads(Path("r.json").read_text())["conflict"]
    assert {"unity_gain_hz", "power_uw"} <= set(conflict)
    assert "gain_db" not in conflict


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("[limits]\ngian_db = { min = 1 }", (), "Did you mean 'gain_db'"),
        ("[search]\nccpf = { min = 1 }", (), "Did you mean 'cc_pf'"),
        ("[search]\ncc_pf = { min = 900 }", (), "within 0.11 to 200 pF"),
        ("[search]\ncc_pf = { min = 1 }", (), "fewer than two"),
        ("[limits]", ("--budget", 5), "budget of 120"),
        ("[limits]", ("--minimise", "cost"), "power, noise, area"),
    ],
)
def test_a_bad_request_is_named(spec, options, message, cli):
    Path("spec.toml").write_text(spec)
    status, _, err = cli("size", "miller_ota", "--spec", "spec.toml", *options)
    assert status == 2
    assert message in err


@pytest.mark.long
@pytest.mark.parametrize("spec", SPECS, ids=lambda path: path.stem)
def test_each_example_spec_is_met(spec, tmp_path):
    assert size_design("miller_ota", spec, out=tmp_path).status == "pass"
