"""Dies for the chip-on-board service, against the shuttle's own masks, cells and supply sites."""

import csv
import json
from xml.etree import ElementTree

import klayout.db as kdb
import pytest

from ecg2gds.flows import InputError, tapeout_die
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.tapeout.bonding import pad_table, write_bonding_diagram
from ecg2gds.flows.tapeout.die_lvs import compare_die
from ecg2gds.flows.tapeout.die_macros import macros_of
from ecg2gds.flows.tapeout.die_netlist import die_spice
from ecg2gds.flows.tapeout.floorplan import draw_die
from ecg2gds.flows.tapeout.identification import add_identification_cells
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_map import Pinout
from ecg2gds.flows.tapeout.pad_ring import ring_cells, sites_of
from ecg2gds.flows.tapeout.protected_macro import protect
from ecg2gds.flows.tapeout.seal_ring import add_seal_ring
from ecg2gds.pdk import layers
from ecg2gds.pdk.chip_on_board import BOARD_NETS, BOARD_SUPPLIES, BoardSupplies
from ecg2gds.pdk.shuttle import ANALOG_PAD, GROUND_PAD, SLOTS, SUPPLY_PAD, Row, Slot
from tests.shared_data import DATA

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
SHUTTLE = DATA / "shuttle"


def read(path):
    layout = kdb.Layout()
    layout.read(str(path))
    return layout


def mask_of(slot):
    layout = read(SHUTTLE / f"pad_masks/mask_{slot}.gds")
    return region_of(layout.top_cell(), layers.PAD)


def published_supplies(slot):
    """The net that each supply site must have."""
    rows = csv.DictReader((SHUTTLE / "supply_sites.csv").read_text().splitlines())
    return {
        row["side"][0].upper() + row["position"]: row["supply"][-3:].lower()
        for row in rows
        if row["slot"] == slot
    }


def die_box(slot):
    return kdb.DBox(0, 0, SLOTS[slot].width_um, SLOTS[slot].height_um).to_itype(0.001)


@pytest.mark.parametrize("slot", [*SLOTS])
def test_the_openings_equal_the_shuttles_mask(slot):
    layout = read(SHUTTLE / "io_cells.oas")
    top, pinout = layout.create_cell("die"), Pinout(slot, {}, cob=True)
    for name, place in ring_cells(pinout.size, pinout.pads({"inp": kdb.Point()})):
        top.insert(kdb.CellInstArray(layout.cell(name).cell_index(), place))
    add_seal_ring(top, die_box(slot))
    assert (region_of(top, layers.PAD) ^ mask_of(slot)).is_empty()


def test_the_seal_ring_has_the_outline_of_the_shuttles_example():
    example, layout = read(SHUTTLE / "example_die_0p5x0p5.oas"), kdb.Layout()
    top = layout.create_cell("die")
    add_seal_ring(top, die_box("0p5x0p5"))
    outline = region_of(example.top_cell(), layers.GUARD_RING_MK)
    for layer in (layers.GUARD_RING_MK, layers.COMP, layers.PPLUS):
        assert (region_of(top, layer) ^ outline).is_empty()


@pytest.mark.parametrize("slot", [*SLOTS])
def test_no_signal_takes_a_supply_site_even_when_it_is_nearest(slot):
    supplies, sites = published_supplies(slot), sites_of(SLOTS[slot])
    ends = {f"beside_{name}_vdd": sites[name].inner_end for name in supplies}
    ends |= {"vdd": sites["S1"].inner_end, "vss": sites["S2"].inner_end}
    pads = Pinout(slot, {}, cob=True).pads(ends)
    assert sorted(pad.site.name for pad in pads) == sorted(sites)
    assert {pad.site.name: pad.net for pad in pads if pad.cell != ANALOG_PAD} == supplies
    assert sorted(pad.net for pad in pads if pad.is_wired) == sorted(ends)


@pytest.mark.parametrize("slot", [*SLOTS])
def test_the_boards_names_agree_with_the_supply_sites(slot):
    names = Pinout(slot, {}, cob=True).board_nets
    found = {site: "vss" for site, name in names.items() if name == "GND"}
    found |= {site: "vdd" for site, name in names.items() if name.startswith(("VDD", "PWR"))}
    assert found == published_supplies(slot)
    others = [name for name in names.values() if name != "GND"]
    assert len(set(others)) == len(others)


def test_the_supply_sites_do_not_count_as_room_for_signals():
    pinout, pins = Pinout("0p5x0p5", {}, cob=True), [f"pin{n}" for n in range(48)]
    pinout.check([*pins, "vdd", "vss"])
    with pytest.raises(InputError, match=r"49 pins besides vdd and vss.* leaves 48"):
        pinout.check([*pins, "one_more", "vdd", "vss"])


def test_the_placeholders_stand_in_for_the_shuttles_cells():
    example, layout = read(SHUTTLE / "example_die_0p5x0p5.oas"), kdb.Layout()
    top = layout.create_cell("die")
    add_identification_cells(top, "0p5x0p5")
    places = {instance.cell.name: instance.trans for instance in top.each_inst()}
    assert sorted(places) == sorted(path.stem for path in SHUTTLE.glob("id_cells/*.gds"))
    for name, place in places.items():
        (parent,) = example.cell(name).each_parent_inst()
        assert place == parent.child_inst().trans
        theirs = read(SHUTTLE / f"id_cells/{name}.gds")
        assert layout.cell(name).bbox() == theirs.top_cell().bbox()
        for mark in (layers.PMNDMY, layers.NDMY):
            difference = region_of(layout.cell(name), mark) ^ region_of(theirs.top_cell(), mark)
            assert difference.is_empty()


@pytest.fixture
def small_die(pad_pdk, monkeypatch, tmp_path):
    """Its slot and board are made up, so that it is quick to draw."""
    slot = Slot(1300, 1100, Row(4, 410.5, 104), Row(3, 412, 102))
    monkeypatch.setitem(SLOTS, "small", slot)
    monkeypatch.setitem(BOARD_SUPPLIES, "small", BoardSupplies(("S2", "N2"), ("S1", "N1")))
    monkeypatch.setitem(BOARD_NETS, "small", tuple(f"net_{n}" for n in range(14)))
    sites = {"vdd": "S2", "vss": "S1", "out": "E2", "inn": "E1", "inp": "W3", "bias": "W2"}
    pinout, cells = Pinout("small", sites, cob=True), PadCells()
    (macro,) = macros_of(["two_electrode"], {}, StudyOptions())
    return draw_die("die", [protect(macro, tmp_path)], pinout, cells), cells


def wire_to(top, site):
    """A stub that touches the pin of the pad on this site."""
    fingers = site.place * kdb.DBox(5, 350, 70, 352).to_itype(0.001)
    shapes_on(top, layers.METAL2).insert(fingers)


def cut_at(top, site):
    """Take away the wire's end at the pad on this site."""
    wires = shapes_on(top, layers.METAL2)
    kept = kdb.Region(wires) - kdb.Region(site.place * kdb.DBox(0, 340, 75, 351).to_itype(0.001))
    wires.clear()
    wires.insert(kept)


@pytest.mark.slow
def test_a_small_die_and_its_faults(small_die, tmp_path):
    plan, cells = small_die
    rows = {row["pad"]: row for row in csv.DictReader(pad_table(plan, cells).splitlines())}
    assert len(rows) == 14
    assert [(rows[s]["pin"], rows[s]["cell"], rows[s]["board"]) for s in ("N2", "N1", "S4")] == [
        ("vdd", SUPPLY_PAD, "net_9"),
        ("vss", GROUND_PAD, "net_10"),
        ("", ANALOG_PAD, "net_3"),
    ]
    write_bonding_diagram(plan, cells, tmp_path / "bonding.svg")
    words = "\n".join(ElementTree.parse(tmp_path / "bonding.svg").getroot().itertext())
    assert "6: out [net_5]" in words
    assert "4: [net_3]" in words

    # The shuttle will draw metal in the marker's box, which has no mark to keep the fill off.
    marker = kdb.Region(kdb.DBox(1019, 819, 1264, 1064).enlarged(1.99).to_itype(0.001))
    for metal in layers.METALS:
        assert (region_of(plan.top, metal.fill, near=marker) & marker).is_empty()
    assert not (region_of(plan.top, layers.COMP.fill, near=marker) & marker).is_empty()

    spice = tmp_path / "die.spice"
    spice.write_text(die_spice(plan, cells))

    def faults():
        die = DieFile(write_layout(plan.top, tmp_path / "die.gds"), None)
        result, *_ = compare_die(die, spice, cells, tmp_path / "core.gds", plan.pinout.ring)
        assert result.status == ("fail" if result.faults else "pass")
        return " ".join(result.faults)

    assert faults() == ""
    sites = sites_of(SLOTS["small"])
    wire_to(plan.top, sites["S4"])
    cut_at(plan.top, sites["S2"])
    on_a_rail = sites["N3"].place * kdb.DBox(30, 200, 32, 215).to_itype(0.001)
    shapes_on(plan.top, layers.METAL4.fill).insert(on_a_rail)
    found = faults()
    assert "a wire touches the pad of unused_s4" in found
    assert "no wire reaches a pad of vdd" in found
    assert "Metal4 lies over a pad cell" in found


@pytest.mark.slow
def test_a_signal_that_touches_a_spare_supply_pad_fails_lvs(small_die, tmp_path):
    plan, cells = small_die
    # A wire runs from the pad of `out` to N2, a supply pad that should feed only the rails.
    site, spice = plan.pin_sites["out"], tmp_path / "die.spice"
    spare = sites_of(SLOTS["small"])["N2"]
    corner = kdb.Point(site.inner_end.x - 2000, spare.inner_end.y - 20_000)
    for start, end in (
        (site.inner_end - kdb.Vector(2000, 0), corner),
        (corner, kdb.Point(spare.inner_end.x, corner.y)),
        (kdb.Point(spare.inner_end.x, corner.y), spare.inner_end - kdb.Vector(0, 1000)),
    ):
        shapes_on(plan.top, layers.METAL2).insert(kdb.Box(start, end).enlarged(500))
    wire_to(plan.top, spare)
    for metal in layers.METALS:
        plan.layout.clear_layer(plan.layout.layer(*metal.fill.gds))
    spice.write_text(die_spice(plan, cells))
    die = DieFile(write_layout(plan.top, tmp_path / "die.gds"), None)
    result, *_ = compare_die(die, spice, cells, tmp_path / "core.gds", plan.pinout.ring)
    assert result.status == "fail"
    assert any("out" in fault and "vdd" in fault for fault in result.faults)


@pytest.mark.long
@pytest.mark.usefixtures("pad_pdk")
@pytest.mark.parametrize(
    ("name", "slot"),
    [*zip(("six_lead", "micropower", "wearable", "two_electrode"), SLOTS, strict=True)],
)
def test_a_whole_die_for_each_slot(name, slot, tmp_path):
    result = tapeout_die(name, slot, cob=True, out=tmp_path)
    assert result.status == "pass"
    assert json.loads((result.gds.parent / "manifest.json").read_text())["cob"] is True
    layout = read(result.gds)
    assert (region_of(layout.top_cell(), layers.PAD) ^ mask_of(slot)).is_empty()
