"""Checking equal surroundings once finds every fault that checking the flat layout finds."""

import random

import klayout.db as kdb
import pytest

from ecg2gds.flows import run_drc
from ecg2gds.flows.formats.box_arrays import bounding_boxes
from ecg2gds.flows.formats.regions import boxes_region, region_of, shapes_on
from ecg2gds.flows.verify import layout_sample
from ecg2gds.flows.verify.placements import Placements
from ecg2gds.flows.verify.repeats import areas_to_check
from ecg2gds.pdk import layers as L

PITCH_NM, SIDE, SPACE_NM = 5000, 40, 280


def regular_field(layout, orientation):
    """A top cell with rows of one lopsided cell, and a loose rail above each row."""
    top, cell = layout.create_cell("top"), layout.create_cell("unit")
    shapes_on(cell, L.METAL2).insert(kdb.Box(-2200, -2200, 2200, -1000))
    shapes_on(cell, L.METAL2).insert(kdb.Box(-2200, -2200, -1000, 1000))
    for row in range(SIDE):
        y = row * PITCH_NM
        shapes_on(top, L.METAL2).insert(kdb.Box(-2200, y + 1500, SIDE * PITCH_NM, y + 2400))
        for column in range(SIDE):
            top.insert(kdb.CellInstArray(cell, kdb.Trans(column * PITCH_NM, y)))
    top.transform(kdb.Trans(orientation, False, 0, 0) if orientation < 4 else kdb.Trans.M45)
    return top


def move_a_cell(top, instance):
    instance.trans *= kdb.Trans(400, 0)


def turn_a_cell(top, instance):
    instance.trans *= kdb.Trans.R180 * kdb.Trans(0, 900)


def add_a_loose_box(top, instance):
    shapes_on(top, L.METAL2).insert(instance.trans * kdb.Box(0, -900, 600, 0))


def add_a_loose_triangle(top, instance):
    corners = [kdb.Point(0, -900), kdb.Point(900, 0), kdb.Point(-500, 0)]
    shapes_on(top, L.METAL2).insert(instance.trans * kdb.Polygon(corners))


def scale_a_cell(top, instance):
    instance.cplx_trans = instance.cplx_trans * kdb.ICplxTrans(1.2)


DAMAGE = (move_a_cell, turn_a_cell, add_a_loose_box, add_a_loose_triangle, scale_a_cell)


def sampled_area(top):
    areas = areas_to_check(Placements(top, [L.METAL2]), [L.METAL2], 3000, 100_000)
    return boxes_region(areas)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_single_fault_among_equal_cells_is_in_the_sample(damage, seed):
    layout = kdb.Layout()
    top = regular_field(layout, seed)
    assert region_of(top, L.METAL2).space_check(SPACE_NM).is_empty()
    damage(top, random.Random(seed).choice(list(top.each_inst())[SIDE:-SIDE]))
    faults = region_of(top, L.METAL2).space_check(SPACE_NM).polygons(1)
    sample = sampled_area(top)
    assert not faults.is_empty()
    assert faults.not_interacting(sample).is_empty()
    assert sample.area() < top.bbox().area() / 2


def test_a_turned_copy_of_a_large_cell_is_not_checked_again():
    layout = kdb.Layout()
    top, cell = layout.create_cell("top"), layout.create_cell("pad")
    shapes_on(cell, L.METAL2).insert(kdb.Box(0, 0, 75_005, 350_015))
    for number in range(8):
        top.insert(kdb.CellInstArray(cell, kdb.Trans(number % 4, number > 3, number * 10**6, 0)))
    assert sampled_area(top).area() < 1.5 * cell.bbox().area()


def vast_array(path, pitch_nm, *loose_boxes, layer=L.METAL2, side_nm=1000):
    layout = kdb.Layout()
    top, square = layout.create_cell("top"), layout.create_cell("square")
    shapes_on(square, layer).insert(kdb.Box(0, 0, side_nm, side_nm))
    steps = kdb.Vector(pitch_nm, 0), kdb.Vector(0, pitch_nm)
    top.insert(kdb.CellInstArray(square, kdb.Trans(), *steps, 1200, 1200))
    for box in loose_boxes:
        shapes_on(top, layer).insert(box)
    layout.write(str(path))
    return path


@pytest.mark.slow
def test_a_vast_array_passes_and_says_that_it_was_sampled(tmp_path):
    result = run_drc(vast_array(tmp_path / "t.gds", 2000))
    assert result.status == "pass"
    assert "equal surroundings were checked once" in result.notes[0]


@pytest.mark.slow
def test_a_vast_array_that_is_too_tight_fails(tmp_path):
    result = run_drc(vast_array(tmp_path / "t.gds", 1275))
    assert {violation.rule for violation in result.violations} == {"M2.2a"}


@pytest.mark.slow
def test_one_stray_box_deep_in_a_vast_array_is_found(tmp_path):
    stray = kdb.Box(1_401_100, 902_000, 1_401_600, 903_000)
    (violation,) = run_drc(vast_array(tmp_path / "t.gds", 2000, stray)).violations
    assert (violation.rule, violation.bbox) == ("M2.2a", (1401.0, 902.0, 1401.1, 903.0))


def test_an_array_of_wired_gates_is_not_sampled(tmp_path, monkeypatch):
    """An antenna may be any length, so no sample can vouch for a net with a gate."""
    monkeypatch.setattr(layout_sample, "FEW_OBJECTS", 1)
    layout = kdb.Layout()
    top, gate = layout.create_cell("top"), layout.create_cell("gate")
    shapes_on(gate, L.COMP).insert(kdb.Box(0, 0, 2000, 500))
    shapes_on(gate, L.POLY2).insert(kdb.Box(800, -400, 1200, 900))
    steps = kdb.Vector(40_000, 0), kdb.Vector(0, 40_000)
    top.insert(kdb.CellInstArray(gate, kdb.Trans(), *steps, 12, 12))
    layout.write(str(tmp_path / "t.gds"))
    result = run_drc(tmp_path / "t.gds")
    assert sum(violation.rule == "DF.12" for violation in result.violations) == 144


def test_bounding_boxes_are_those_that_klayout_gives_one_by_one():
    points = [kdb.Point(-7, -9), kdb.Point(2 * 10**9, 0), kdb.Point(0, 50)]
    region = kdb.Region([kdb.Polygon(points), kdb.Polygon(kdb.Box(0, 0, 5, 5))])
    assert sorted(bounding_boxes(region).tolist()) == [[-7, -9, 2 * 10**9, 50], [0, 0, 5, 5]]
    assert bounding_boxes(kdb.Region()).shape == (0, 4)
