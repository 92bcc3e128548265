"""Layout files in the forms that users save them in, and the ones that must be refused."""

import gzip

import klayout.db as kdb
import pytest

from ecg2gds.cells import UnknownNameError, miller_ota
from ecg2gds.flows import InputError, Status, run_drc, run_extraction, run_lvs
from ecg2gds.pdk.layers import METAL1, METAL2
from tests.layouts import Built, Sketch, assert_clean


def loaded(path):
    layout = kdb.Layout()
    layout.read(str(path))
    return layout


def saved(layout, path, **settings):
    options = kdb.SaveLayoutOptions()
    options.set_format_from_filename(str(path))
    for name, value in settings.items():
        setattr(options, name, value)
    layout.write(str(path), options)
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dbu_um"),
    [("a.gds.gz", 0.001), ("a.oas", 0.001), ("a.gds", 0.005), ("a.oas", 0.0001), ("a.gds", 0.0025)],
)
def test_any_format_and_unit_gives_the_same_results(ota, name, dbu_um, tmp_path):
    path = saved(loaded(ota.gds), tmp_path / name, dbu=dbu_um).rename(tmp_path / "no suffix")
    assert_clean(Built(path, ota.spice))
    ours, original = (run_extraction(p, tmp_path / "x.spice", mode="c") for p in (path, ota.gds))
    assert ours.total_ff("out") == pytest.approx(original.total_ff("out"), rel=1e-4)


def test_a_vertex_finer_than_a_nanometre_is_off_grid(tmp_path):
    sketch = Sketch()
    sketch.layout.dbu = 0.0001
    (violation,) = run_drc(sketch.add(METAL1, 0, 0, 1.0003, 1).save(tmp_path / "t.gds")).violations
    assert violation.rule == "OFFGRID"


def test_gdsfactorys_own_file_with_its_metadata(ota, tmp_path):
    assert_clean(Built(miller_ota().write_gds(tmp_path / "t.gds"), ota.spice))


def test_labels_on_datatype_0_and_empty_labels(ota, tmp_path):
    layout = loaded(ota.gds)
    for info in layout.layer_infos():
        if info.datatype == 10 and info.layer != 117:
            layout.move_layer(layout.layer(info), layout.layer(info.layer, 0))
    layout.top_cell().shapes(layout.layer(36, 10)).insert(kdb.Text("", 0, 0))
    assert_clean(Built(saved(layout, tmp_path / "t.gds"), ota.spice))


def test_a_childs_labels_name_pins_only_under_an_empty_frame(ota, tmp_path):
    layout = loaded(ota.gds)
    inner, frame = layout.top_cell(), layout.create_cell("frame")
    frame.insert(kdb.CellInstArray(inner, kdb.Trans(kdb.Trans.M45, 5000, 0)))
    assert_clean(Built(saved(layout, tmp_path / "t.gds"), ota.spice))
    frame.shapes(layout.layer(36, 10)).insert(kdb.Text("logo", 0, 0))
    assert "has no label" in run_lvs(saved(layout, tmp_path / "t.gds"), ota.spice).faults[0]


def test_one_label_on_unjoined_nets(ota, tmp_path):
    sketch = Sketch(ota.gds).add(METAL2, 200, 0, 201, 1).label(METAL2, "vdd", 200, 0)
    path = sketch.save(tmp_path / "t.gds")
    assert [d.kind for d in run_lvs(path, ota.spice).differences] == ["open"]
    joined = run_lvs(path, ota.spice, join_labels=True)
    assert (joined.status, joined.notes) == (
        Status.PASS,
        ("only their labels join the parts of vdd",),
    )
    found = run_extraction(path, tmp_path / "x.spice", mode="c")
    assert {"vdd", "vdd__part2"} <= set(found.netlist.ports)
    assert "no wire joins" in found.notes[0]


def test_several_top_cells_need_a_choice(ota, tmp_path):
    layout = loaded(ota.gds)
    layout.create_cell("unused")
    assert run_drc(saved(layout, tmp_path / "t.gds")).status is Status.PASS
    layout.create_cell("scratch").shapes(layout.layer(34, 0)).insert(kdb.Box(10))
    path = saved(layout, tmp_path / "t.gds")
    with pytest.raises(
        InputError, match=r"2 top cells \(miller_ota, scratch\). Choose one with --top"
    ):
        run_drc(path)
    with pytest.raises(UnknownNameError, match="Did you mean 'miller_ota'"):
        run_drc(path, top="miller")
    assert (run_drc(path, top="miller_ota").status, run_drc(path, top="scratch").status) == (
        "pass",
        "fail",
    )


@pytest.mark.parametrize("name", ["a.gds", "a.oas", "a.gds.gz"])
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.999])
def test_a_file_cut_short_is_refused(ota, name, kept, tmp_path):
    path = saved(loaded(ota.gds), tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="damaged or cut short"):
        run_drc(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(b"", mtime=0), "is empty"),
        (b"version https://git-lfs", "not a GDS or OASIS"),
    ],
)
def test_what_is_no_layout_is_refused(content, message, tmp_path):
    (tmp_path / "t.gds").write_bytes(content)
    with pytest.raises(InputError, match=message):
        run_drc(tmp_path / "t.gds")


def nested(levels, copies=1):
    layout = kdb.Layout()
    cell = layout.create_cell("leaf")
    cell.shapes(layout.layer(34, 0)).insert(kdb.Box(1000))
    for level in range(levels):
        inner, cell = cell, layout.create_cell(f"level{level}")
        cell.insert(
            kdb.CellInstArray(
                inner, kdb.Trans(), kdb.Vector(5, 0), kdb.Vector(0, 5), copies, copies
            )
        )
    return layout


def without_its_leaf():
    layout = nested(1)
    layout.top_cell().shapes(layout.layer(34, 0)).insert(kdb.Box(1000))
    layout.cell("leaf").clear()
    layout.cell("leaf").ghost_cell = True
    return layout


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nested(4, copies=1000), "past the limit of 50,000,000"),
        (lambda: nested(150), "deeper than the limit of 100"),
        (without_its_leaf, "cell 'leaf' is placed, but the file does not hold it"),
        (lambda: Sketch().add(METAL1, 0, 0, 200_000, 1).layout, "past the limit of 100 mm"),
        (lambda: Sketch().label(METAL1, "a", 0, 0).layout, "holds no shapes"),
    ],
)
def test_a_layout_past_a_limit_is_refused(make, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_drc(saved(make(), tmp_path / "t.gds"))


def test_a_cell_that_contains_itself_is_refused(tmp_path):
    layout = nested(2)
    layout.cell("leaf").name = "levelX"
    data = saved(layout, tmp_path / "t.gds").read_bytes()
    reference = b"\x12\x06levelX"
    assert data.count(reference) == 1
    (tmp_path / "t.gds").write_bytes(data.replace(reference, b"\x12\x06level1"))
    with pytest.raises(InputError, match=r"itself|ecursive"):
        run_drc(tmp_path / "t.gds")
