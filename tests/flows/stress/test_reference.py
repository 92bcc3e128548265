"""The stress tests on the released `micropower`, beside a separate bench on Magic's extraction."""

import re
import subprocess
from pathlib import Path

import pytest

from ecg2gds.flows import Design, LayoutFiles, Limit, Pins, run_design

RELEASE = "9162c96"
pytestmark = pytest.mark.long


def stress_tests(folder, **right_leg):
    files = [folder / f"micropower{suffix}" for suffix in (".gds", ".spice")]
    for file in files:
        command = ["git", "show", f"{RELEASE}:gds_out/micropower/{file.name}"]
        shown = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=False)
        if shown.returncode:
            pytest.skip("the release is not in this clone's history")
        file.write_bytes(shown.stdout)
    design = Design(
        LayoutFiles(*files),
        supply_v=2,
        pins=Pins(electrodes=("inp", "inn"), reset_n="reset_n", **right_leg),
        limits=[Limit("gain_db", 39, 41), Limit("f_low_hz", high=0.05)],
        skip=["start_up", "ecg", "offset"],
    )
    tests = run_design(design, out=folder / "out", stress=True).stress.tests
    return {test.name: test for test in tests}


def figure_after(words, test):
    (line,) = (line for line in test.details if words in line)
    return float(re.search(r"[\d.]+", line.partition(words)[2])[0])


def test_leakage_flicker_and_cable(tmp_path):
    tests = stress_tests(tmp_path, right_leg="rl")
    assert 0.030 < tests["leakage"].metrics["least_leakage_pa"] < 0.040
    assert tests["flicker"].metrics["worst_flicker_noise_uvrms"] == pytest.approx(2.89, rel=0.02)
    for cable, margin_deg in (
        ("no capacitance behind 0 Ω:", 54),
        ("200 pF behind 0 Ω:", 31),
        ("1 nF behind 100 kΩ:", 5),
    ):
        assert figure_after(cable, tests["cable"]) == pytest.approx(margin_deg, abs=2)


def test_the_time_for_which_a_bump_clips_it(tmp_path):
    # The reference holds the common mode still. A driven leg follows the higher electrode instead.
    bump = stress_tests(tmp_path, unconnected="rl")["bump"]
    for step_mv, clipped_s in ((20, 17), (50, 38), (300, 30)):
        assert figure_after(f"step of +{step_mv} mV,", bump) == pytest.approx(clipped_s, rel=0.1)
