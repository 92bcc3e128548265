"""What DRC leaves for a person to look at, density, and the pytest helpers."""

import gdsfactory as gf
import klayout.db as kdb
import klayout.rdb as rdb
import numpy as np
import pytest
from PIL import Image

from ecg2gds.cells import diff_pair
from ecg2gds.flows import assert_drc_clean, assert_lvs_clean, run_drc
from ecg2gds.pdk.layers import COMP, METAL1, METALS, POLY2, PR_BNDRY
from tests.layouts import Sketch


@pytest.fixture
def two_faults(tmp_path):
    """A narrow gap inside a child cell, and another between that cell and its parent."""
    sketch = Sketch(name="../parent")
    child = sketch.layout.create_cell("child")
    for left in (0, 1.2):
        child.shapes(sketch.layout.layer(*METAL1.gds)).insert(kdb.DBox(left, 0, left + 1, 1))
    sketch.cell.insert(kdb.DCellInstArray(child, kdb.DVector(10, 20)))
    return sketch.add(METAL1, 12.3, 20, 13, 21).save(tmp_path / "t.gds")


def test_a_violation_names_the_cell_to_open(two_faults):
    assert [(v.cell, v.bbox) for v in run_drc(two_faults).violations] == [
        ("child", (11, 20, 11.2, 21)),
        ("../parent", (12.2, 20, 12.3, 21)),
    ]


def test_markers_and_pictures_follow_the_latest_run(two_faults, tmp_path):
    run_drc(two_faults, out=tmp_path / "out")
    (folder,) = (tmp_path / "out").iterdir()
    database = rdb.ReportDatabase("")
    database.load(str(next(folder.glob("*.drc.lyrdb"))))
    assert [category.name() for category in database.each_category()] == ["M1.2a"]
    assert [next(item.each_value()).box().left for item in database.each_item()] == pytest.approx(
        [11, 12.2]
    )
    pixels = np.array(Image.open(next(folder.glob("*.drc.png"))))
    assert (pixels == (224, 0, 0)).all(axis=2).sum() > 1000, "no marker is drawn"
    run_drc(Sketch(name="../parent").add(METAL1, 0, 0, 1, 1).save(two_faults), out=tmp_path / "out")
    assert [path.suffix for path in folder.iterdir()] == [".lyrdb"]


def die(**percent):
    sketch = Sketch().add(PR_BNDRY, 0, 0, 100, 100)
    for layer, usual in ((COMP, 25), (POLY2, 14), *((metal, 30) for metal in METALS)):
        share = percent.get(layer.name, usual)
        if layer == POLY2:  # it must cover a dummy COMP
            sketch.add(layer.fill, 0, 0, max(share, percent.get("COMP", 0) / 5), 100)
            continue
        for left in range(0, 100, 20):  # in stripes, which leave no wide gap
            sketch.add(layer.fill, left, 0, left + share / 5, 100)
    return sketch


@pytest.mark.parametrize(
    ("percent", "rules"),
    [
        ({}, []),
        ({"COMP": 24.9}, ["DCF.1b"]),
        ({"COMP": 70.1}, ["DCF.1d"]),
        ({"Poly2": 13.9}, ["PL.8"]),
        *(({f"Metal{n}": 29.9}, [f"M{n}.4"]) for n in range(1, 5)),
        ({"Metal5": 29.9}, ["MT.3"]),
    ],
)
def test_density_is_checked_on_request(percent, rules, tmp_path):
    path = die(**percent).save(tmp_path / "die.gds")
    assert [violation.rule for violation in run_drc(path, density=True).violations] == rules
    assert not run_drc(path).violations


@pytest.mark.parametrize(
    ("fill", "other", "gap_um", "rule"),
    [
        (COMP.fill, COMP.fill, 1.9, "DCF.2b"),
        (COMP.fill, COMP, 3.5, "DCF.4"),
        (COMP.fill, POLY2, 1.5, "DCF.5"),
        (POLY2.fill, POLY2.fill, 1.1, "DPF.2b"),
        (POLY2.fill, COMP, 3.2, "DPF.4"),
        (POLY2.fill, POLY2, 5, "DPF.5"),
        (METAL1.fill, METAL1, 0.23, "M1.2a"),
    ],
)
def test_fill_keeps_its_distance(fill, other, gap_um, rule, tmp_path):
    for gap, is_broken in ((gap_um, False), (gap_um - 0.005, True)):
        path = (
            Sketch().add(fill, -5, 0, 0, 5).add(other, gap, 0, gap + 5, 5).save(tmp_path / "t.gds")
        )
        result = run_drc(path)
        assert (rule in {violation.rule for violation in result.violations}) is is_broken


def test_the_pytest_helpers_take_components_and_files(ota):
    assert_drc_clean(diff_pair())
    assert_lvs_clean(diff_pair(), diff_pair.netlist())
    assert_lvs_clean(ota.gds, ota.spice)
    with pytest.raises(AssertionError, match=r"LVS: fail\n  .* µm wide in the layout"):
        assert_lvs_clean(diff_pair(), diff_pair.netlist(size={"w_um": 80}))
    users = gf.Component()
    users.add_polygon([(0, 0), (0.1, 0), (0.1, 9), (0, 9)], layer=METAL1.gds)
    with pytest.raises(AssertionError, match=r"DRC: fail\n  M1.1 Metal1 width"):
        assert_drc_clean(users)
    ldmos = gf.Component()
    ldmos.add_polygon([(0, 0), (9, 0), (9, 9), (0, 9)], layer=(210, 0))
    with pytest.raises(AssertionError, match="DRC: incomplete"):
        assert_drc_clean(ldmos)
