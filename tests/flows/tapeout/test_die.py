"""Whole dies. Most of it runs in a slot that is small enough to be quick."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import klayout.db as kdb
import pytest

from ecg2gds.cells import micropower, six_lead
from ecg2gds.cells.assembly.protected import nets_on_gates
from ecg2gds.flows import tapeout_die
from ecg2gds.flows.formats.regions import shapes_on, write_layout
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.tapeout.die_lvs import compare_die
from ecg2gds.flows.tapeout.die_macros import macros_of
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_ring import Pad, ring_cells, sites_of
from ecg2gds.flows.tapeout.rails import RingNets
from ecg2gds.pdk.layers import METAL2, METAL3, METAL5
from ecg2gds.pdk.shuttle import ANALOG_PAD, CORNER, FILLERS_UM, SLOTS


def remove(top, name):
    next(instance for instance in top.each_inst() if instance.cell.name == name).delete()


def swap_labels(top):
    for shape in shapes_on(top, METAL5.label).each():
        swapped = {
            "two_electrode_inp": "two_electrode_inn",
            "two_electrode_inn": "two_electrode_inp",
        }
        shape.text_string = swapped.get(shape.text_string, shape.text_string)


@pytest.mark.slow
@pytest.mark.usefixtures("pad_pdk", "small_slot")
def test_two_front_ends_on_one_die(cli, tmp_path):
    Path("pads.toml").write_text('two_electrode_out = "e2"\nvss = "S1"')
    twice = ("two_electrode", "two_electrode", "--set", "two_electrode2.supply_v=1.7")
    status, out, _ = cli("tapeout", *twice, "--slot", "small", "--pads", "pads.toml")
    assert status == 0, out
    (folder,) = Path("gds_out").glob("*/die_small")
    (gds,), (spice,), (table,), (diagram,) = (
        folder.glob(f"*{end}") for end in (".gds", ".spice", ".csv", ".svg")
    )
    pads = {row["pin"]: row for row in csv.DictReader(table.read_text().splitlines())}
    assert (pads["two_electrode_out"]["pad"], pads["vss"]["pad"], len(pads)) == ("E2", "S1", 11)
    assert pads["two_electrode2_vdd"]["cell"] == ANALOG_PAD
    assert all(pin in "".join(ElementTree.parse(diagram).getroot().itertext()) for pin in pads)
    first, second = (
        json.loads((folder / n / "metrics.json").read_text())
        for n in ("two_electrode", "two_electrode2")
    )
    assert first["post_layout"]["power_uw"] > second["post_layout"]["power_uw"] > 10
    for metric, least in (("input_current_ua", 3), ("impedance_loss_percent", 1.1)):
        assert first["post_layout"][metric] > least * first["schematic"][metric], (
            "the pads had no effect"
        )
    assert first["post_layout"]["f_high_hz"] < 0.7 * first["schematic"]["f_high_hz"]

    cells = PadCells()
    for damage, fault in (
        (swap_labels, "inp"),
        (lambda top: remove(top, "gf180mcu_fd_io__fill10"), "has a gap"),
        (lambda top: remove(top, ANALOG_PAD), "the layout lacks"),
        (
            lambda top: shapes_on(top, METAL3).insert(kdb.DBox(300, 500, 380, 504)),
            "over a pad cell",
        ),
        (lambda top: shapes_on(top, METAL2).insert(kdb.DBox(377, 390, 379, 710)), "short"),
    ):
        die = DieFile(gds, None)
        damage(die.top)
        damaged = DieFile(write_layout(die.top, tmp_path / "damaged.gds"), None)
        result, *_ = compare_die(damaged, spice, cells, tmp_path / "core.gds", RingNets())
        assert result.status == "fail"
        assert fault in " ".join(result.faults)


@pytest.mark.parametrize("slot", [*SLOTS])
def test_the_ring_of_each_slot_is_closed(slot):
    size, sites = SLOTS[slot], sites_of(SLOTS[slot])
    pads = [Pad(site, f"pin{n}") for n, site in enumerate(sites.values()) if n % 3]
    tiles = kdb.Region()
    for name, place in ring_cells(size, pads):
        sides = (355, 355) if name == CORNER else (FILLERS_UM.get(name, 75), 350)
        tiles.insert(place * kdb.DBox(0, 0, *sides).to_itype(0.001))
    assert tiles.merged(False, 2).is_empty()
    assert tiles.bbox() == kdb.DBox(0, 0, *size[:2]).enlarged(-26).to_itype(0.001)
    assert tiles.holes().count() == 1
    assert tiles.width_check(350_000).is_empty()


def test_every_pin_on_a_gate_or_a_bare_mim_is_protected():
    for generator, expected in (
        (six_lead, {"ra", "la", "ll", "vref", "clk"}),
        (micropower, {"inp", "inn", "ref", "reset_n"}),
    ):
        design = generator.design(generator.defaults)
        assert nets_on_gates(design.devices) & set(design.ports) - {"vdd", "vss"} == expected


def test_only_the_highest_supply_is_on_the_ring():
    macros = macros_of(["wearable", "six_lead"], {}, StudyOptions())
    assert [macro.pins["vdd"] for macro in macros] == ["wearable_vdd", "vdd"]


@pytest.mark.usefixtures("pad_pdk", "small_slot")
@pytest.mark.parametrize(
    ("arguments", "pads", "message"),
    [
        (("two_electrode", "--slot", "1x2"), "", "unknown slot '1x2'"),
        (("diff_pair", "--slot", "1x1"), "", "none is known to be the supply or the ground"),
        (("pseudo_resistor", "--slot", "1x1"), "", "none is known to be the supply."),
        (("switch", "switch", "--slot", "1x1", "--spec", "pads.toml"), "", "is for one design"),
        (("switch", "switch", "--slot", "1x1", "--baseline", "m.json"), "", "has several"),
        (("switch", "--slot", "1x1", "--baseline", "m.json"), "", "m.json"),
        (("secondary.gds",), "", "a layout needs its netlist"),
        (("a.gds.gz", "two_electrode", "--slot", "1x1"), "", "a layout needs its netlist"),
        (("a.cdl", "a.oas"), "", "a netlist goes after its layout"),
        (("a.oas", "a.cdl", "--json", "a.cdl"), "", "would overwrite an input"),
        (("two_electrode", "--top", "a"), "", "--top names a cell of a layout file"),
        (("two_electrode", "miller_ota", "--slot", "1x1", "--ecg", "x.csv"), "", "x.csv"),
        (("two_electrode", "wearable"), "", "give --slot"),
        (("two_electrode", "--cob"), "", "--cob is for a whole die; give --slot"),
        (("two_electrode", "--slot", "1x1", "--cob"), 'inp = "S9"', "S9 is the board's GND"),
        (("two_electrode", "--slot", "0p5x0p5", "--cob"), 'inp = "s4"', "and carries vdd"),
        (("two_electrode", "--slot", "0p5x0p5", "--cob"), 'vdd = "S3"', "S4, E10, N4, W15"),
        (("two_electrode", "--slot", "0p5x0p5", "--cob"), 'vss = "S1"', "S3, E9, N3, W14"),
        (
            ("wearable", "six_lead", "--slot", "0p5x0p5", "--cob"),
            'wearable_vdd = "W15"',
            "W15 is the board's VDD_CORE_1",
        ),
        (
            ("two_electrode", "wearable", "--slot", "1x1", "--set", "gain_db=44"),
            "",
            "say whose it is",
        ),
        (("two_electrode", "--slot", "1x1"), 'inp = "W99"', "W1 to W20"),
        (("two_electrode", "--slot", "1x1"), 'inp = "W1"\ninn = "w1"', "both on pad W1"),
        (("two_electrode", "--slot", "1x1"), '[pads]\nin = "W1"', "unknown pin 'in'"),
        (("six_lead", "wearable", "--slot", "small"), "", "17 pins, and the slot has 14"),
        pytest.param(
            ("three_opamp", "--slot", "small"), "", "core is 416 × 216 µm", marks=pytest.mark.slow
        ),
    ],
)
def test_a_bad_request_is_named(arguments, pads, message, cli):
    Path("pads.toml").write_text(pads)
    pad_option = ("--pads", "pads.toml") if pads else ()
    status, _, err = cli("tapeout", *arguments, *pad_option)
    assert status == 2
    assert message in err


@pytest.mark.parametrize("root", ["", "."])
def test_without_the_pad_cells_it_says_how_to_install_them(root, cli, monkeypatch):
    monkeypatch.setenv("PDK_ROOT", root)
    status, _, err = cli("tapeout", "six_lead", "--slot", "0p5x0p5")
    assert (status, err.count("\n")) == (2, 1)
    assert "ciel enable" in err


@pytest.mark.long
@pytest.mark.usefixtures("pad_pdk")
@pytest.mark.parametrize(
    ("name", "slot"),
    [*zip(("six_lead", "micropower", "wearable", "two_electrode"), SLOTS, strict=True)],
)
def test_a_die_for_each_slot(name, slot, tmp_path):
    assert tapeout_die(name, slot, out=tmp_path).status == "pass"
