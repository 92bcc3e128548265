"""Regressions against a stored `metrics.json`."""

import copy
import json
from pathlib import Path

import pytest

from ecg2gds.cells import Ecg2gdsError
from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec

STORED = Path(__file__).parents[2] / "formats/metrics_1.json"
DOCUMENT = json.loads(STORED.read_text())


def regressed(metric, change, tolerances=None, limits=()):
    now = copy.deepcopy(DOCUMENT)
    now["post_layout"][metric] = change(now["post_layout"][metric])
    found = Baseline.read(STORED, "two_electrode", tolerances or {}).compare(now, Spec(limits))
    return [regression.metric for regression in found.regressions] == [metric]


@pytest.mark.parametrize(
    ("metric", "change", "fails"),
    [
        ("noise_uvrms", lambda v: v * 1.03, True),
        ("noise_uvrms", lambda v: v * 1.01, False),
        ("noise_uvrms", lambda v: v / 2, False),
        ("cmrr_db", lambda v: v - 0.3, True),
        ("cmrr_db", lambda v: v + 9, False),
        ("gain_db", lambda v: v + 0.3, True),
        ("gain_db", lambda v: v - 0.3, True),
        ("nef", lambda v: None, True),
    ],
)
def test_only_a_change_for_the_worse_counts(metric, change, fails):
    assert regressed(metric, change) == fails


def test_a_limit_gives_the_direction_and_a_tolerance_the_room():
    assert not regressed("gain_db", lambda v: v + 3, limits=(Limit("gain_db", low=40),))
    assert not regressed("cmrr_db", lambda v: v - 0.9, {"cmrr_db": 1})
    assert not regressed("nef", lambda v: v * 1.09, {"*": "10%"})
    assert regressed("nef", lambda v: v * 1.09, {"*": "10%", "nef": "5%"})


@pytest.mark.parametrize(
    ("tolerances", "message"),
    [({"nfe": "1%"}, "Did you mean 'nef'"), ({"*": "2"}, "a percentage"), ({"nef": "-1"}, "unit")],
)
def test_a_bad_tolerance_is_refused(tolerances, message):
    with pytest.raises(Ecg2gdsError, match=message):
        Baseline.read(STORED, "two_electrode", tolerances)


def test_worst_corners_and_yield_are_compared_if_both_runs_have_them(tmp_path):
    def document(cmrr_db, share):
        return DOCUMENT | {
            "worst_corner": {"cmrr_db": {"value": cmrr_db}},
            "monte_carlo": {"yield": share},
        }

    (tmp_path / "m.json").write_text(json.dumps(document(90, 0.99)))
    baseline = Baseline.read(tmp_path / "m.json", "two_electrode", {})
    found = baseline.compare(document(80, 0.9), Spec(()))
    assert [r.where for r in found.regressions] == ["worst corner", "Monte Carlo"]
    assert baseline.compare(DOCUMENT, Spec(())).skipped == ("Monte Carlo", "worst corner")


def test_a_regression_fails_the_run_even_when_it_overwrites_its_baseline(cli):
    run = ("run", "poly_resistor", "--baseline", "gds_out/poly_resistor/metrics.json")
    assert [cli(*run[:2])[0], cli(*run)[0]] == [0, 0]
    for _ in range(2):
        status, out, _ = cli(*run, "--set", "r_kohm=120", "--junit", "j.xml")
        assert status == 1
        assert "_kohm (post-layout) was" in out
    assert 'name="Baseline">\n    <failure' in Path("j.xml").read_text()
