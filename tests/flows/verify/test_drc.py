"""DRC on damaged layouts. The foundry's own patterns are in test_foundry_patterns.py."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import klayout.db as kdb
import pytest

from ecg2gds.flows import Status, run_drc
from ecg2gds.flows.verify import rules
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import COMP, CONTACT, METAL1, METAL2, METALS, NPLUS, POLY2, VIAS, Layer
from tests.layouts import Sketch


def broken_rules(sketch, tmp_path, **options):
    return {v.rule for v in run_drc(sketch.save(tmp_path / "t.gds"), **options).violations}


def test_a_narrowed_space_fails_at_that_place(amplifier, tmp_path):
    sketch = Sketch(amplifier.gds)
    rail = max(sketch.boxes(METAL2), key=lambda box: box.top)
    sketch.add(METAL2, 5, rail.top + 0.275, 6, rail.top + 1)
    result = run_drc(sketch.save(tmp_path / "t.gds"))
    assert result.status is Status.FAIL
    (violation,) = result.violations
    assert (violation.rule, violation.message) == ("M2.2a", "Metal2 spacing ≥ 0.28 µm")
    assert violation.bbox == pytest.approx((5, rail.top, 6, rail.top + 0.275), abs=0.06)


def test_a_large_layout_gives_the_same_report_in_workers(amplifier, tmp_path):
    sketch = Sketch(amplifier.gds).add(METAL2, 200, 0, 200.1, 9).add(CONTACT, 300, 0, 300.2, 0.2)
    gds = sketch.add(VIAS[0], 400, 0, 400.26, 0.26).save(tmp_path / "t.gds")
    assert sketch.region(CONTACT).count() > rules._FEW_CONTACTS
    # Workers are forked only from a process with one thread, which pytest's may not be.
    command = [Path(sys.executable).with_name("ecg2gds"), "drc", gds, "--json", "r.json"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 1
    with ThreadPoolExecutor(1) as second_thread:
        serial = second_thread.submit(run_drc, gds).result()
    assert {"M2.1", "CO.1", "V1.3a"} <= {violation.rule for violation in serial.violations}
    assert json.loads((tmp_path / "r.json").read_text()) == json.loads(json.dumps(serial.to_json()))


def test_the_same_space_at_its_limit_passes(amplifier, tmp_path):
    sketch = Sketch(amplifier.gds)
    top = max(box.top for box in sketch.boxes(METAL2))
    assert not broken_rules(sketch.add(METAL2, 5, top + 0.28, 6, top + 1), tmp_path)


@pytest.mark.parametrize(
    ("layer", "rule"),
    [
        (layers.NWELL, "DF.4d"),
        (layers.PPLUS, "PP.5b"),
        (layers.METAL1, "CO.6"),
        (layers.CONTACT, "CO.1"),
        (layers.VIA2, "V2.1"),
        (layers.METAL4, "MIMTM.3"),
        (layers.SAB, "HRES.9"),
        (layers.RESISTOR, "HRES.4"),
    ],
)
def test_a_shrunken_layer_breaks_its_rule(ota, layer, rule, tmp_path):
    sketch = Sketch(ota.gds)
    shrunken = sketch.region(layer).sized(-80)
    sketch.shapes(layer).clear()
    sketch.shapes(layer).insert(shrunken)
    assert rule in broken_rules(sketch, tmp_path)


def test_off_grid_and_odd_angles_are_found(tmp_path):
    assert broken_rules(Sketch().add(METAL1, 0, 0, 1.002, 1), tmp_path) == {"OFFGRID"}
    for slope_um, expected in ((1, set()), (0.5, {"ACUTE"})):
        sketch, points = Sketch(), [(0, 0), (0, 3), (2, 3), (3, 3 - slope_um), (3, 0)]
        sketch.shapes(METAL1).insert(kdb.DPolygon([kdb.DPoint(*point) for point in points]))
        assert broken_rules(sketch, tmp_path) == expected


def gate_with_antenna(metal_index, length_um):
    """A gate of 0.5 × 0.4 µm, wired up to one long strip of metal."""
    sketch = Sketch().add(COMP, -1, 0, 1, 0.5).add(NPLUS, -1.5, -0.5, 1.5, 1)
    sketch.add(POLY2, -0.2, -0.3, 0.2, 2.2).add(CONTACT, -0.11, 1.89, 0.11, 2.11)
    for metal in METALS[: metal_index + 1]:
        sketch.add(metal, -0.4, 1.6, 0.4, 2.4)
    for via in VIAS[:metal_index]:
        sketch.add(via, -0.13, 1.87, 0.13, 2.13)
    return sketch.add(METALS[metal_index], -0.4, 1.6, length_um - 0.4, 2.4)


@pytest.mark.parametrize("index", range(5))
def test_an_antenna_fails_just_past_its_ratio(index, tmp_path):
    rule = ("ANT.2", "ANT.3", "ANT.4", "ANT.5", "ANT.7")[index]
    thickness_um = 1.19 if rule == "ANT.7" else 0.54
    longest_um = round(400 * 0.5 * 0.4 / thickness_um / 2 - 0.8, 1)
    assert rule not in broken_rules(gate_with_antenna(index, longest_um - 0.2), tmp_path)
    assert rule in broken_rules(gate_with_antenna(index, longest_um + 0.2), tmp_path)


def test_a_channel_does_not_join_an_antenna_to_a_diode(tmp_path):
    """The wire ends on a small source. A large drain lies beyond the gate."""
    sketch = gate_with_antenna(0, 900).add(COMP, 10, 1.7, 12, 2.3).add(COMP, 12, 1.7, 30, 9)
    sketch.add(NPLUS, 9.5, 1, 31, 10).add(CONTACT, 10.1, 1.89, 10.32, 2.11)
    assert "ANT.2" not in broken_rules(sketch, tmp_path)
    assert "ANT.2" in broken_rules(sketch.add(POLY2, 10.5, 1.3, 11, 2.7), tmp_path)


def test_the_vias_on_a_mim_count_for_a_gate_on_its_bottom_plate(tmp_path):
    for count, is_broken in ((7, False), (8, True)):
        sketch = gate_with_antenna(3, 4).add(METALS[3], 3, 0, 14, 11)
        sketch.add(layers.FUSETOP, 4, 1, 13, 10).add(METALS[4], 4, 1, 13, 10)
        for x in range(5, 5 + count):
            for y in range(2, 2 + count):
                sketch.add(VIAS[3], x, y, x + 0.26, y + 0.26)
        assert ("ANT.12" in broken_rules(sketch, tmp_path)) is is_broken


def test_only_ncomp_cures_an_antenna(tmp_path):
    sketch = gate_with_antenna(0, 100).add(COMP, 10, 1.5, 11, 2.5).add(layers.NWELL, 9, 0, 12, 4)
    sketch.add(layers.PPLUS, 9.5, 1, 11.5, 3).add(CONTACT, 10.39, 1.89, 10.61, 2.11)
    assert "ANT.2" in broken_rules(sketch, tmp_path)


def test_a_mim_can_have_an_antenna_too(tmp_path):
    for length_um, is_broken in ((4100, False), (4300, True)):
        sketch = Sketch().add(layers.FUSETOP, 0, 0, 5, 5).add(VIAS[3], 2, 2, 2.26, 2.26)
        sketch.add(METALS[4], 1.5, 1.5, length_um, 2.5)
        assert ("ANT.14" in broken_rules(sketch, tmp_path)) is is_broken


def test_a_diode_cures_an_antenna_only_if_it_is_already_connected(tmp_path):
    def with_diode(y):
        sketch = gate_with_antenna(0, 100).add(COMP, 10, y - 0.5, 11, y + 0.5)
        sketch.add(NPLUS, 9.5, y - 1, 11.5, y + 1).add(CONTACT, 10.39, y - 0.11, 10.61, y + 0.11)
        return sketch.add(METAL1, 10.1, y - 0.4, 10.9, y + 0.4)

    assert "ANT.2" not in broken_rules(with_diode(2), tmp_path)
    bridged = with_diode(6).add(METAL2, 10.1, 1.6, 10.9, 6.4)
    for y in (2, 6):
        bridged.add(VIAS[0], 10.37, y - 0.13, 10.63, y + 0.13)
    assert "ANT.2" in broken_rules(bridged, tmp_path)


@pytest.mark.parametrize(
    ("layer", "named"),
    [
        (Layer("", 210), "210/0 (mvsd)"),
        (Layer("", 80, 5), "80/5 (efuse_mk)"),
        (Layer("", 108, 5), "108/5 (sramcore)"),
        (Layer("", 173, 5), "173/5 (otp_mk)"),
        (Layer("", 53), "53/0 (metaltop)"),
        (Layer("", 999, 7), "999/7 (not a GF180MCU layer)"),
    ],
)
def test_a_layer_outside_the_cover_is_incomplete_never_pass(ota, layer, named, tmp_path):
    result = run_drc(Sketch(ota.gds).add(layer, 200, 0, 210, 10).save(tmp_path / "t.gds"))
    assert result.status is Status.INCOMPLETE
    assert named in result.unchecked[0]


def test_a_device_outside_the_cover_is_incomplete(ota, tmp_path):
    sketch = Sketch(ota.gds)
    sketch.shapes(layers.RES_MK).clear()
    result = run_drc(sketch.save(tmp_path / "t.gds"))
    assert result.status is Status.INCOMPLETE
    assert "without RES_MK" in result.unchecked[0]
