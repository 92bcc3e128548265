"""The layouts in gds_out/ are what the code makes today."""

import os
import subprocess
import sys
from pathlib import Path

import klayout.db as kdb
import pytest

from ecg2gds.flows import build_design

GDS_OUT = Path(__file__).parents[2] / "gds_out"
every_design = pytest.mark.parametrize(
    "name",
    [
        "miller_ota",
        "two_electrode",
        *(
            pytest.param(n, marks=pytest.mark.slow)
            for n in ("three_opamp", "wearable", "six_lead", "micropower", "holter")
        ),
    ],
)


def assert_as_committed(name, folder):
    for suffix in (".gds", ".spice"):
        file = f"{name}{suffix}"
        assert (folder / file).read_bytes() == (GDS_OUT / name / file).read_bytes(), (
            f"{file} has changed; if that is meant, run `ecg2gds run {name}` and commit it"
        )


@every_design
def test_it_regenerates_byte_for_byte_whatever_was_built_before(name, tmp_path):
    build_design("diff_pair", {"oxide": "thick"}, out=tmp_path)
    assert_as_committed(name, build_design(name, out=tmp_path))


@pytest.mark.parametrize(
    "name", ["two_electrode", pytest.param("six_lead", marks=pytest.mark.long)]
)
def test_it_regenerates_in_a_fresh_process_with_another_hash_seed(name, tmp_path):
    command = [Path(sys.executable).with_name("ecg2gds"), "build", name, "--out", tmp_path]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "4242"})
    assert_as_committed(name, tmp_path / name)


def test_the_gdsfactory_component_has_the_same_bytes(ota, amplifier):
    """The commands write a layout without gdsfactory. These two fixtures are written with it."""
    for built in (ota, amplifier):
        committed = GDS_OUT / built.gds.stem / built.gds.name
        assert built.gds.read_bytes() == committed.read_bytes()


@every_design
def test_it_has_one_top_cell_short_names_and_no_metadata(name):
    path, layout = GDS_OUT / name / f"{name}.gds", kdb.Layout()
    layout.read(str(path))
    assert [cell.name for cell in layout.top_cells()] == [name]
    assert layout.dbu == pytest.approx(0.001)
    assert all(len(cell.name) <= 32 and cell.name.isidentifier() for cell in layout.each_cell())
    assert b"CONTEXT_INFO" not in path.read_bytes()
