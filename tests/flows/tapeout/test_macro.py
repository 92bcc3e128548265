"""A macro's views, against its own GDS."""

import csv
import hashlib
import json
import re

import klayout.db as kdb
import pytest

from ecg2gds.flows import CheckFailedError, tapeout_macro
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import region_of, write_layout
from ecg2gds.flows.study.layout_source import GeneratedLayout
from ecg2gds.flows.tapeout.fill import add_fill, delicate_parts, keep_fill_off
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk import layers
from ecg2gds.pdk.derived import fusetop, gate
from ecg2gds.pdk.fill import COMP_FILL, METAL_FILLS, POLY_FILL
from tests.layouts import Built, Sketch, assert_clean

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("macro")]
NAME, PORTS = "miller_ota", ["inp", "inn", "out", "bias", "vdd", "vss"]


@pytest.fixture(scope="module")
def macro(tmp_path_factory):
    return tapeout_macro(NAME, {"cc_pf": 19}, out=tmp_path_factory.mktemp("macro"))


def text_of(macro, suffix):
    return (macro.folder / f"{NAME}{suffix}").read_text()


def test_the_lef_read_back_agrees_with_the_gds(macro):
    options, lef = kdb.LoadLayoutOptions(), kdb.Layout()
    options.lefdef_config.dbu = 0.001
    lef.read(str(macro.folder / f"{NAME}.lef"), options)
    cell, gds = lef.cell(NAME), Sketch(macro.folder / f"{NAME}.gds")

    def in_lef(name):
        found = (i for i in lef.layer_indexes() if lef.get_info(i).name == name)
        return sum((kdb.Region(cell.begin_shapes_rec(i)) for i in found), kdb.Region())

    assert in_lef("OUTLINE").bbox() == gds.cell.bbox()
    assert gds.cell.bbox().p1 == kdb.Point(0, 0)
    named = {}
    for metal in layers.METALS:
        pins = in_lef(f"{metal.name}.PIN")
        blocked = in_lef(f"{metal.name}.OBS")
        drawn = gds.region(metal)
        assert (pins - drawn).is_empty()
        assert (pins & blocked).is_empty()
        assert (drawn + gds.region(metal.fill) - blocked - drawn.interacting(pins)).is_empty()
        labels = (s.text for s in gds.shapes(metal.label).each())
        named |= {text.string: pins.interacting(kdb.Texts([text])).bbox() for text in labels}
    table = {row["pin"]: row for row in csv.DictReader(text_of(macro, ".pins.csv").splitlines())}
    for port in PORTS:
        rect = re.search(rf"PIN {port}\n.*?RECT (.*?) ;", text_of(macro, ".lef"), re.S)[1].split()
        assert kdb.DBox(*map(float, rect)).to_itype(0.001) == named[port]
        assert [table[port][f"{side}_um"] for side in ("left", "bottom", "right", "top")] == rect


def test_the_librelane_example_keeps_the_supplies_off_the_digital_grid(macro):
    example = json.loads(text_of(macro, ".librelane.json"))
    assert example["PDN_MACRO_CONNECTIONS"] == [f"u_{NAME} AVDD AVSS vdd vss"]
    assert not {"VDD_NETS", "GND_NETS"} & example.keys()


def test_every_view_has_the_same_pins_and_the_manifest_their_hashes(macro):
    for suffix in (".spice", ".cdl", ".pex.spice"):
        assert f".subckt {NAME} {' '.join(PORTS)}\n" in text_of(macro, suffix)
    assert re.findall(r"\{name=(\w+) dir", text_of(macro, ".sym")) == PORTS
    assert {*re.findall(r"wire \\?(\w+)", text_of(macro, ".vh").partition(");")[0])} == {*PORTS}
    example = json.loads(text_of(macro, ".librelane.json"))["MACROS"][NAME]
    assert all(
        (macro.folder / example[view][0].removeprefix("dir::")).is_file()
        for view in ("gds", "lef", "vh", "spice")
    )
    manifest = json.loads((macro.folder / "manifest.json").read_text())
    files = (
        path for path in macro.folder.iterdir() if path.is_file() and path.name != "manifest.json"
    )
    assert manifest["sha256"] == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }
    assert (manifest["checks"], manifest["parameters"]["cc_pf"]) == (
        {"drc": "pass", "lvs": "pass"},
        19,
    )
    assert manifest["sha256"][f"{NAME}.gds"] in (macro.folder / "datasheet.html").read_text()


def test_fill_keeps_the_manuals_distances_and_stays_off_what_is_delicate(ota, tmp_path):
    _layout, top = open_layout(ota.gds, None)
    keep_fill_off(top, delicate_parts(LayoutCircuit(LayoutFile(ota.gds))), kdb.Region(top.bbox()))
    add_fill(top, kdb.Region(top.bbox().enlarged(50_000)))
    filled = write_layout(top, tmp_path / "filled.gds")
    assert_clean(Built(filled, ota.spice))
    geometry = LayoutFile(filled).geometry
    for pattern in (COMP_FILL, POLY_FILL, *METAL_FILLS):
        squares = region_of(top, pattern.layer.fill).merged()
        assert {polygon.area() for polygon in squares.each()} == {
            round(pattern.side_um * 1000) ** 2
        }
        for layer, um in pattern.clear_um.items():
            assert (squares & region_of(top, layer).sized(round(um * 1000))).is_empty()
    metal = region_of(top, *(metal.fill for metal in layers.METALS))
    assert (metal & (geometry(gate) + geometry(fusetop)).sized(6000)).is_empty()
    assert region_of(top, layers.METAL3.fill).space_check(980).is_empty()
    assert (
        region_of(top, layers.POLY2.fill).sized(-300) - region_of(top, layers.COMP.fill)
    ).is_empty()


@pytest.mark.parametrize(
    ("damage", "check"),
    [
        (lambda s: s.add(layers.METAL2, 60, 0, 60.1, 9), "DRC"),
        (lambda s: s.swap_labels("inp", "inn"), "LVS"),
    ],
)
def test_a_design_that_fails_a_check_is_refused(damage, check, tmp_path, monkeypatch):
    def write_damaged(source, work):
        write_views(source, work)
        damage(Sketch(work.file(".gds"))).save(work.file(".gds"))

    write_views = GeneratedLayout.write_views
    monkeypatch.setattr(GeneratedLayout, "write_views", write_damaged)
    with pytest.raises(CheckFailedError, match=f"nothing was taped out, as {check} fails"):
        tapeout_macro(NAME, out=tmp_path)
    assert not (tmp_path / NAME).exists()
