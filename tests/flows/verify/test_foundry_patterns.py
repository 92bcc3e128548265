"""The built-in rules against the foundry's own test patterns, and on other people's layouts."""

import csv
import subprocess
import sys
from collections import Counter
from pathlib import Path

import klayout.db as kdb
import pytest

from ecg2gds.flows import Status, run_drc
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules import RULES
from tests.shared_data import DATA, REAL_LAYOUTS, needs_data, real_layout

pytestmark = needs_data
PATTERNS = DATA / "foundry_drc"
MUST_PASS, MUST_FAIL = Layer("", 2, 222), Layer("", 3, 222)


def test_every_rule_of_the_patterns_is_in_the_table():
    with (PATTERNS / "patterns.csv").open() as table:
        names = {row["rule"] for row in csv.DictReader(table)}
    assert len(names) == 280
    assert names <= {rule.name for rule in RULES}


@pytest.mark.slow
def test_no_pattern_is_missed_and_none_is_a_false_alarm():
    command = [
        sys.executable,
        DATA.parent / "tools/drc_parity.py",
        Path(sys.executable).with_name("ecg2gds"),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == "3575 patterns: 0 missed, 0 false alarms", done.stderr


def flagged(path, rules):
    boxes = (kdb.DBox(*v.bbox).to_itype(0.001) for v in run_drc(path).violations if v.rule in rules)
    return kdb.Region([box.enlarged(1) for box in boxes])


def test_every_grid_and_angle_pattern_is_flagged():
    path = PATTERNS / "six_metal/geom.oas"
    markers = LayoutFile(path).geometry(drawn(MUST_FAIL))
    assert (
        markers.interacting(flagged(path, {"OFFGRID", "ACUTE"})).count() == markers.count() == 653
    )


def test_antenna_patterns_of_the_lower_layers():
    path = PATTERNS / "six_metal/antenna-1.oas"
    geometry = LayoutFile(path).geometry
    # Poly2 and contact once each; then each of four metals and vias, with thin and thick gates.
    lower = {f"ANT.{n}" for n in (1, 8, 2, 3, 4, 5, 9, 10, 11, 12)}
    found = flagged(path, lower)
    assert geometry(drawn(MUST_PASS)).interacting(found).is_empty()
    assert geometry(drawn(MUST_FAIL)).interacting(found).count() == 26


@pytest.mark.parametrize("name", REAL_LAYOUTS)
def test_verdicts_on_real_layouts_equal_the_foundrys(name):
    expected = {
        "comparator": {"OFFGRID": 4},
        "ring_oscillator": {"NP.4b": 1, "NP.12": 1, "PP.3ci": 1, "PP.8a": 2},
    }.get(name, {})
    result = run_drc(real_layout(name).gds)
    assert Counter(violation.rule for violation in result.violations) == expected
    assert result.status is (Status.FAIL if expected else Status.PASS)
