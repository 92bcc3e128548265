"""Telling the foundry's I/O and SRAM cells from altered copies."""

import klayout.db as kdb
import pytest

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import shapes_on, write_layout
from ecg2gds.flows.verify.foundry_macros import verify_macros
from ecg2gds.pdk import layers as L

PAD, SRAM, WRAPPER = "gf180mcu_fd_io__in_c", "gf180mcu_fd_ip_sram__s8", "gf180mcu_ef_io__in"


def macro(layout, name):
    cell, via = layout.create_cell(name), layout.create_cell("via")
    shapes_on(via, L.VIA1).insert(kdb.DBox(0, 0, 0.26, 0.26))
    steps = kdb.DVector(1, 0), kdb.DVector(0, 1)
    cell.insert(kdb.DCellInstArray(via.cell_index(), kdb.DVector(1, 1), *steps, 3, 3))
    shapes_on(cell, L.METAL1).insert(kdb.DBox(0, 0, 5, 5))
    return cell


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Places a cell, and compares it with a PDK that has a pad, a wrapper of it and an SRAM."""
    libraries = tmp_path / "gf180mcuD/libs.ref"
    for name, file in ((PAD, "gf180mcu_fd_io"), (SRAM, SRAM)):
        folder = libraries / name.partition("__")[0] / "gds"
        folder.mkdir(parents=True)
        layout = kdb.Layout()
        write_layout(macro(layout, name), folder / f"{file}.gds")
    layout = kdb.Layout()
    wrapper, pad = layout.create_cell(WRAPPER), layout.create_cell(PAD)
    pad.ghost_cell = True
    wrapper.insert(kdb.CellInstArray(pad.cell_index(), kdb.Vector()))
    write_layout(wrapper, libraries / "gf180mcu_fd_io/gds/gf180mcu_ef_io.gds")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))

    def run(name, change=lambda _: None, unit_um=0.001):
        layout = kdb.Layout()
        layout.dbu = unit_um
        top, cell = layout.create_cell("top"), macro(layout, name)
        top.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans.R90))
        change(cell)
        return verify_macros(LayoutFile(write_layout(top, tmp_path / "top.gds")))[name]

    return run


@pytest.mark.parametrize("name", [PAD, SRAM, WRAPPER, f"{PAD}$1"])
def test_a_copy_is_the_same(verify, name):
    assert verify(name) is True


def test_only_the_masks_count(verify):
    assert verify(PAD, unit_um=0.005) is True
    assert verify(PAD, lambda cell: cell.flatten(True)) is True
    assert verify(PAD, lambda cell: shapes_on(cell, L.METAL1).insert(kdb.DBox(1, 1, 2, 2))) is True
    assert verify(PAD, lambda cell: shapes_on(cell, L.METAL1.label).insert(kdb.DBox(9))) is True


CHANGES = {
    "moved vias": lambda cell: next(cell.each_inst()).transform(kdb.Trans(5, 0)),
    "no metal": lambda cell: shapes_on(cell, L.METAL1).clear(),
    "more metal": lambda cell: shapes_on(cell, L.METAL1).insert(kdb.DBox(5, 0, 5.005, 1)),
    "an uncovered layer": lambda cell: shapes_on(cell, L.OTP_MK).insert(kdb.DBox(1)),
    "a foreign layer": lambda cell: shapes_on(cell, L.Layer("", 999)).insert(kdb.DBox(1)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_altered_copy_differs(verify, change):
    assert verify(SRAM, CHANGES[change]) is False


def test_without_the_original_nothing_is_known(verify, monkeypatch, tmp_path):
    assert verify("gf180mcu_fd_io__other") is None
    (tmp_path / "gf180mcuD/libs.ref/gf180mcu_fd_io/gds/gf180mcu_fd_io.gds").unlink()
    assert verify(WRAPPER) is None
    monkeypatch.delenv("PDK_ROOT")
    assert verify(SRAM) is None
