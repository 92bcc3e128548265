"""DRC of layouts that place the foundry's I/O and SRAM cells."""

import klayout.db as kdb
import pytest

from ecg2gds.flows import Status, run_drc
from ecg2gds.flows.formats.regions import shapes_on, write_layout
from ecg2gds.pdk import layers as L
from tests.shared_data import DATA

PAD = "gf180mcu_fd_io__in_c"


def add(cell, layer, *sides_um):
    shapes_on(cell, layer).insert(kdb.DBox(*sides_um))


def small_pad(layout):
    """A gate on its pin, a well, a rail from side to side, and things that no block may have."""
    cell = layout.create_cell(PAD)
    for layer, sides in (
        *((L.PR_BNDRY, (0, 0, 10, 10)), (L.COMP, (1, 1, 3, 1.3)), (L.NPLUS, (0.5, 0.5, 3.5, 2))),
        *((L.POLY2, (1.9, 0.7, 2.2, 3)), (L.CONTACT, (1.94, 2.6, 2.16, 2.82))),
        *((L.METAL1, (1.5, 2.4, 2.5, 10)), (L.NWELL, (6, 7, 9, 10)), (L.METAL3, (0, 4, 10, 6))),
        *((L.METAL1, (5, 8, 5.1, 10)), (L.SRAM_CORE, (0, 0, 10, 10))),
    ):
        add(cell, layer, *sides)
    shapes_on(cell, L.METAL1.label).insert(kdb.DText("A", 2, 9))
    return cell


def place(top, x_um, y_um, turn=kdb.DTrans.R0):
    pad = top.layout().cell(PAD)
    top.insert(kdb.DCellInstArray(pad.cell_index(), kdb.DTrans(turn, x_um, y_um)))


@pytest.fixture
def drc(tmp_path, monkeypatch):
    library = tmp_path / "gf180mcuD/libs.ref/gf180mcu_fd_io/gds/gf180mcu_fd_io.gds"
    library.parent.mkdir(parents=True)
    original = kdb.Layout()
    write_layout(small_pad(original), library)
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))

    def run(change=lambda _: None, **options):
        layout = kdb.Layout()
        top = layout.create_cell("top")
        small_pad(layout)
        place(top, 0, 0)
        add(top, L.METAL1, 1.5, 9, 2.5, 15)
        change(top)
        return run_drc(write_layout(top, tmp_path / "top.gds"), **options)

    return run


def test_nothing_inside_a_verified_cell_is_reported(drc):
    def surround(top):
        place(top, 10, 0)
        place(top, 30, 0, kdb.DTrans.M90)
        place(top, 0, -12)
        add(top, L.METAL4, -5, 0, 35, 8)
        add(top, L.NWELL, 6, 11.5, 9, 14)

    result = drc(surround)
    assert (result.faults, result.status) == ([], Status.PASS)
    assert PAD in result.notes[0]


def antenna_on_an_unlabelled_pin(top):
    shapes_on(top.layout().cell(PAD), L.METAL1.label).clear()
    add(top, L.METAL1, 1.5, 14, 90, 15)


DAMAGE = {
    "M1.2a": lambda top: add(top, L.METAL1, 4, 10.1, 6, 11),
    "M3.2a": lambda top: add(top, L.METAL3, 3, 6.2, 6, 7),
    "M1.1": lambda top: add(top, L.METAL1, 8, 1, 8.22, 3),
    "V3.3b": lambda top: [add(top, L.VIA3, 5, 5.9, 5.26, 6.16), add(top, L.METAL4, 4, 5, 6, 7)],
    "NW.2a": lambda top: add(top, L.NWELL, 6, 10.3, 9, 14),
    "PL.2": lambda top: add(top, L.DUALGATE, -1, -1, 5, 5),
    "DCF.4": lambda top: add(top, L.COMP.fill, -6, 0, -1, 5),
    "ANT.2": antenna_on_an_unlabelled_pin,
    "OFFGRID": lambda top: place(top, 50.002, 0),
}


@pytest.mark.parametrize("rule", DAMAGE)
def test_shapes_beside_or_over_a_cell_are_checked_against_it(rule, drc):
    result = drc(DAMAGE[rule])
    found = (*map(str, result.violations), *result.notes)
    assert any(text.startswith(f"{rule} ") for text in found)


@pytest.mark.parametrize(("x_um", "y_um"), [(10.1, 0), (10, 2.1), (9, 2.1)])
def test_cells_out_of_row_are_checked_against_each_other(x_um, y_um, drc, tmp_path):
    result = drc(lambda top: place(top, x_um, y_um), out=tmp_path / "out")
    assert "M3.2a" in {violation.rule for violation in result.violations}
    assert (tmp_path / "out/top/top.drc.png").is_file()


def test_what_cannot_be_judged_is_incomplete(drc, monkeypatch):
    def causes(change=lambda _: None):
        result = drc(change)
        assert result.status is Status.INCOMPLETE
        return " ".join(result.unchecked)

    assert "overlap at (5, 5). Move them apart" in causes(lambda top: place(top, 0, 0))
    assert "Widen the space" in causes(lambda top: add(top, L.NWELL, 6, 11, 9, 14))
    assert "Replace it with the PDK's" in causes(
        lambda top: add(top.layout().cell(PAD), L.METAL2, 1, 1, 2, 2)
    )
    monkeypatch.delenv("PDK_ROOT")
    assert "Set PDK_ROOT" in causes()


@pytest.mark.slow
def test_real_pads_in_a_row_around_a_corner(pad_pdk, tmp_path):
    layout = kdb.Layout()
    layout.read(str(DATA / "shuttle/io_cells.oas"))
    top = layout.create_cell("top")
    for name, placement in (
        ("cor", kdb.DTrans()),
        ("fill10", kdb.DTrans(355.0, 0.0)),
        ("asig_5p0", kdb.DTrans(365.0, 0.0)),
        ("fill5", kdb.DTrans(kdb.DTrans.R270, 0.0, 360.0)),
    ):
        cell = layout.cell(f"gf180mcu_fd_io__{name}")
        top.insert(kdb.DCellInstArray(cell.cell_index(), placement))
    add(top, L.METAL5, 400, 360, 410, 370)
    assert run_drc(write_layout(top, tmp_path / "ring.gds")).faults == []
