"""Users' generators and finished layouts, as macros and on dies."""

import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import klayout.db as kdb
import pytest

from ecg2gds import cells
from ecg2gds.cells import Circuit, Params, cell
from ecg2gds.flows import (
    CheckFailedError,
    Design,
    InputError,
    LayoutFiles,
    Pins,
    run_drc,
    run_lvs,
    tapeout_die,
    tapeout_macro,
)
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.tapeout.die_macros import macros_of
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist
from ecg2gds.flows.tapeout.pins import Pin
from ecg2gds.flows.tapeout.protected_macro import protect
from ecg2gds.flows.tapeout.verilog_view import verilog_text
from ecg2gds.flows.tapeout.views import check_names, pin_table, symbol_text
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk import layers
from ecg2gds.pdk.shuttle import ANALOG_PAD, GROUND_PAD, SUPPLY_PAD
from tests.layouts import Built, Sketch, assert_clean, build

GATE_NAMES = {"a": "ua[0]", "b": "ua[1]", "y": "+out", "vdd": "Rail", "vss": "gnd"}
GATE_ROLES = {"pins": {"supply": "Rail"}}


class NoParams(Params):
    pass


def gates_with(*port_lists):
    """Return a generator of inverters side by side. Each list has its ports a, y, vdd and vss."""

    @cell
    def gates(p: NoParams) -> Circuit:
        c = Circuit(ports=" ".join(dict.fromkeys(" ".join(port_lists).split())))
        for number, ports in enumerate(port_lists):
            nets = dict(zip(("a", "y", "vdd", "vss"), ports.split(), strict=True))
            c.add(f"gate{number}", cells.logic_gate.using(function="inverter"), **nets)
        return c

    return gates


def strangers_copy(built, names, folder, top="Their_Cell"):
    """Return a flat copy off our grid, with a 5 nm unit and its pins deep inside on Metal1."""
    circuit, sketch = LayoutCircuit(LayoutFile(built.gds)), Sketch(built.gds)
    for label in sketch.labels():
        label.delete()
    metal1, middle = circuit.wiring.layers["metal1"], sketch.cell.bbox().center()
    for port, site in circuit.pins:
        pieces = zip(metal1.polygons, circuit.islands[metal1.ids], strict=True)
        own = [polygon for polygon, island in pieces if island == circuit.islands[site.piece]]
        boxes = [part.bbox() for polygon in own for part in polygon.decompose_trapezoids()]
        point = min((box.center() for box in boxes), key=middle.distance)
        sketch.label(layers.METAL1, names[port], point.x / 1000, point.y / 1000)
    sketch.cell.name = top
    sketch.cell.transform(kdb.Trans(-123_455, 7_015))
    options = kdb.SaveLayoutOptions()
    options.format, options.dbu = "OASIS", 0.005
    copy = Built(folder / "theirs.oas", folder / "theirs.cdl")
    sketch.layout.write(str(copy.gds), options)
    words = re.split(r"(\s+)", built.spice.read_text())
    (folder / "body.inc").write_text("".join(names.get(word, word) for word in words))
    copy.spice.write_text("* It needs another file.\n.include body.inc\n")
    return copy


@pytest.fixture(scope="module")
def own_gate(tmp_path_factory):
    return build(cells.logic_gate, tmp_path_factory.mktemp("gate"))


@pytest.fixture
def gate(own_gate, tmp_path):
    return strangers_copy(own_gate, GATE_NAMES, tmp_path)


def only_macro(design, spec=None):
    (macro,) = macros_of([design], {}, StudyOptions(spec=spec))
    return macro


def assert_protected_is_clean(placed, folder):
    """The wrapper must pass DRC, and match its own schematic."""
    netlist = FlatNetlist(placed.circuit.ports, placed.circuit.devices)
    built = Built(write_layout(placed.layout.top_cell(), folder / "w.gds"), folder / "w.spice")
    built.spice.write_text(netlist.text("wrapper", ""))
    assert_clean(built)


def plain_pin(name, use="signal"):
    return Pin(name, layers.METAL2, kdb.Box(0, 0, 400, 400), "inout", use, 0)


def test_users_names_stay_text_in_every_view():
    pins = [*map(plain_pin, ("ua[2]", "ua[0]", "=a{b}")), plain_pin("supply1", "power")]
    verilog = verilog_text("nand", pins)
    for text in ("module \\nand  (", "wire \\supply1 ,", "wire \\=a{b} ,", "wire [2:0] \\ua \n"):
        assert text in verilog
    assert "wire vdd\n`endif" in verilog_text("only_power", [plain_pin("vdd", "power")])
    assert "\n'=a{b},inout" in pin_table(pins)
    assert "{name==a\\{b\\} dir=inout}" in symbol_text(pins)
    with pytest.raises(InputError, match="'a;b' cannot be a name in a LEF file"):
        check_names(["vin+", "ua[0]", "a;b"])


@pytest.mark.slow
def test_a_plain_generator_becomes_a_macro_without_ngspice(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    Path("mine.py").write_text(
        "from ecg2gds.cells import Circuit, Params, cell, logic_gate\n"
        "class Empty(Params): pass\n"
        "@cell\n"
        "def gate(p: Empty) -> Circuit:\n"
        "    c = Circuit(ports='a b y avdd agnd')\n"
        "    c.include('nand', logic_gate.using(), vdd='avdd', vss='agnd')\n"
        "    return c\n"
    )
    status, out, err = cli("tapeout", "mine.py:gate")
    assert status == 0, err
    folder = Path("gds_out/gate/tapeout")
    for text in (out, (folder / "datasheet.html").read_text()):
        assert "not simulated" in text.lower()
    rows = csv.DictReader((folder / "gate.pins.csv").read_text().splitlines())
    assert [row["use"] for row in rows] == ["signal", "signal", "signal", "power", "ground"]


@pytest.mark.slow
def test_a_finished_layout_becomes_a_macro(gate, cli):
    before = gate.gds.read_bytes(), gate.spice.read_bytes()
    Path("spec.toml").write_text('[pins]\nsupply = "rail"')
    status, _, err = cli("tapeout", gate.gds, gate.spice, "--spec", "spec.toml")
    assert status == 0, err
    assert (gate.gds.read_bytes(), gate.spice.read_bytes()) == before
    Path("body.inc").unlink()
    stem = "gds_out/Their_Cell/tapeout/Their_Cell"
    assert run_lvs(f"{stem}.gds", f"{stem}.spice").status == "pass"
    assert LayoutFile(f"{stem}.gds").bbox_nm().p1 == kdb.Point(0, 0)
    lef = Path(f"{stem}.lef").read_text()
    uses = dict(re.findall(r"PIN (\S+)\n.*\n +USE (\w+)", lef))
    assert (uses["Rail"], uses["gnd"], uses["ua[0]"]) == ("POWER", "GROUND", "SIGNAL")
    assert lef.count("      LAYER Metal1 ;") == len(GATE_NAMES)
    assert "input wire [1:0] \\ua " in Path(f"{stem}.vh").read_text()
    example = json.loads(Path(f"{stem}.librelane.json").read_text())
    assert example["PDN_MACRO_CONNECTIONS"] == ["u_Their_Cell AVDD AVSS Rail gnd"]

    status, _, err = cli("tapeout", f"{stem}.gds", f"{stem}.spice")
    assert (status, "would overwrite it" in err) == (2, True)


@pytest.mark.slow
@pytest.mark.usefixtures("pad_pdk")
@pytest.mark.parametrize("slot", [None, "0p5x0p5"])
def test_a_layout_that_differs_from_its_netlist_is_refused(slot, gate, tmp_path):
    body = tmp_path / "body.inc"
    body.write_text(body.read_text().replace("w=1.5u", "w=2u", 1))
    files, options = (
        LayoutFiles(gate.gds, gate.spice),
        {"spec": GATE_ROLES, "out": tmp_path / "out"},
    )
    with pytest.raises(CheckFailedError, match=r"LVS of theirs\.oas fails: .* at \(-1\d\d\."):
        tapeout_die(files, slot, **options) if slot else tapeout_macro(files, **options)
    assert not (tmp_path / "out/Their_Cell").exists()


@pytest.mark.slow
def test_a_layout_with_fill_of_its_own_is_wired_out_unchanged(gate, tmp_path):
    layout = kdb.Layout()
    layout.read(str(gate.gds))
    theirs = layout.top_cell()
    corner = theirs.dbbox().p2
    square = kdb.DBox(corner.x + 3, corner.y, corner.x + 5, corner.y + 2)
    theirs.shapes(layout.layer(*layers.METAL3.fill.gds)).insert(square)
    theirs.shapes(layout.layer(*layers.METAL2.gds)).insert(kdb.DBox(-120, 9, -120, 12))
    layout.write(str(gate.gds))
    placed = protect(only_macro(LayoutFiles(gate.gds, gate.spice), GATE_ROLES), tmp_path)
    assert placed.guarded == ["ua[0]", "ua[1]"]
    assert_protected_is_clean(placed, tmp_path)
    copy = placed.layout.cell("user_Their_Cell_Their_Cell")
    assert all(shape.area() for shape in shapes_on(copy, layers.METAL2).each())
    for layer in (*layers.METALS, *layers.VIAS, layers.COMP, layers.POLY2, layers.METAL3.fill):
        original = region_of(theirs, layer).transformed(kdb.ICplxTrans(5.0))
        assert (region_of(copy, layer) ^ original).is_empty()


@pytest.mark.slow
def test_a_netlist_with_joined_ports_and_a_value_survives_flattening(tmp_path):
    built = build(cells.poly_resistor, tmp_path, r_kohm=10, segments=1, dummies=0)
    built.spice.write_text(
        ".subckt inner p q\nR1 p q sub ppolyf_u_1k r=10k\n.ends\n"
        ".subckt poly_resistor a b also_b\nX1 a b inner\nR0 b also_b 0\n.ends\n"
    )
    result = tapeout_macro(LayoutFiles(built.gds, built.spice), out=tmp_path / "out")
    stem = result.folder / "poly_resistor"
    assert run_lvs(f"{stem}.gds", f"{stem}.spice").status == "pass"


@pytest.mark.slow
def test_a_pin_that_no_wire_can_reach_is_named(own_gate, tmp_path):
    """The pin is an island of Metal1, walled in on its own layer and roofed by Metal2."""
    sketch = (
        Sketch(own_gate.gds).add(layers.METAL1, 40, 0, 46, 6).erase(layers.METAL1, 42, 2, 44, 4)
    )
    sketch.add(layers.METAL1, 42.5, 2.5, 43.5, 3.5).label(layers.METAL1, "buried", 43, 3)
    gds = sketch.add(layers.METAL2, 40, 0, 46, 6).save(tmp_path / "walled.gds")
    spice = tmp_path / "walled.spice"
    spice.write_text(own_gate.spice.read_text().replace(" vdd vss\n", " vdd vss buried\n", 1))
    assert run_drc(gds).status == "pass"
    with pytest.raises(InputError, match=r"no wire can reach the pin buried at \(43, 3\)"):
        protect(only_macro(LayoutFiles(gds, spice)), tmp_path)


@pytest.mark.slow
def test_several_supplies_share_a_ring_and_no_pin_joins_an_esd_net(tmp_path):
    generator = gates_with("a a_gate avdd agnd", "b y dvdd agnd")
    macro = only_macro(Design(generator, pins=Pins(supply="avdd dvdd")))
    assert (macro.ring, macro.pins["dvdd"]) == (("avdd", "agnd"), "avdd")
    placed = protect(macro, tmp_path)
    assert placed.guarded == ["a", "b"]
    resistors = [
        d for d in placed.circuit.devices if d.name.startswith("esd") and "poly" in d.model.name
    ]
    assert all(placed.nets["a_gate"] not in resistor.nets for resistor in resistors)
    assert_protected_is_clean(placed, tmp_path)


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (Pins(), "none is known to be the supply"),
        (Pins(supply="avdd"), "dvdd is named like a supply, but has no role"),
        (Pins(supply="avdd", held_v={"dvdd": 5}), "dvdd is held at 5 V"),
    ],
)
def test_a_die_does_not_guess_at_a_second_supply(pins, message):
    with pytest.raises(InputError, match=message):
        only_macro(Design(gates_with("a x avdd vss", "b y dvdd vss"), pins=pins))


@pytest.mark.slow
def test_a_die_refuses_a_global_net_that_no_pad_could_power(own_gate, tmp_path):
    sketch = Sketch(own_gate.gds).rename(vdd="")
    sketch.add(layers.METAL2, 60, 0, 62, 2).label(layers.METAL2, "avdd", 61, 1)
    spice = tmp_path / "global.spice"
    spice.write_text(own_gate.spice.read_text().replace(" vdd", " avdd", 1) + ".global vdd\n")
    macro = only_macro(LayoutFiles(sketch.save(tmp_path / "global.gds"), spice))
    with pytest.raises(InputError, match="the global net vdd has no label"):
        protect(macro, tmp_path)


def test_the_dies_lvs_is_told_only_the_voltages_that_are_stated():
    generator = gates_with("a y avdd agnd")
    assert only_macro(Design(generator)).stated_volts == {"agnd": 0}
    assert only_macro(Design(generator, supply_v=5)).stated_volts == {"avdd": 5, "agnd": 0}


def test_pins_of_two_designs_never_share_a_name():
    @cell
    def gates_b(p: NoParams) -> Circuit:
        c = Circuit(ports="a y vdd vss")
        c.include("gate", cells.logic_gate.using(function="inverter"))
        return c

    with pytest.raises(InputError, match="b_a of gates and a of gates_b would have one name"):
        macros_of([gates_with("b_a x vdd vss"), gates_b], {}, StudyOptions())


@pytest.mark.slow
@pytest.mark.usefixtures("pad_pdk", "small_slot")
def test_a_strangers_op_amp_on_a_die(ota, cli, tmp_path, monkeypatch):
    compared_with_git = []
    monkeypatch.setattr(
        "ecg2gds.flows.tapeout.die.warn_if_replacing_committed",
        lambda work: compared_with_git.append((work.file(".gds").name, work.folder.exists())),
    )
    names = {"inp": "VIN+", "inn": "ua[0]", "out": "$Out$", "bias": "Ib", "vdd": "P", "vss": "gnd"}
    theirs = strangers_copy(ota, names, tmp_path, top="seal_ring")
    Path("spec.toml").write_text(
        'supply_v = 3.3\n[pins]\ninputs = ["VIN+", "ua[0]"]\noutput = "$Out$"\nsupply = "P"\n'
        "bias_ua = { Ib = 1 }"
    )
    baseline = {"format": 1, "design": "seal_ring", "post_layout": {"power_uw": 0.001}}
    Path("earlier.json").write_text(json.dumps(baseline))
    options = ("--spec", "spec.toml", "--slot", "small", "--baseline", "earlier.json")
    status, out, err = cli("tapeout", theirs.gds, theirs.spice, *options)
    assert status == 1, err
    assert "have an ESD resistor: VIN+, ua[0], Ib" in out
    assert compared_with_git == [("seal_ring_die.gds", False)]

    folder = Path("gds_out/seal_ring/die_small")
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["checks"] == {"precheck": "pass", "lvs": "pass"}
    rows = csv.DictReader((folder / "seal_ring_die.pads.csv").read_text().splitlines())
    expected = dict.fromkeys(names.values(), ANALOG_PAD) | {"P": SUPPLY_PAD, "gnd": GROUND_PAD}
    assert {row["pin"]: row["cell"] for row in rows} == expected
    diagram = ElementTree.parse(folder / "seal_ring_die.bonding.svg")
    assert "$Out$" in "".join(diagram.getroot().itertext())
    metrics = json.loads((folder / "seal_ring/metrics.json").read_text())
    before, after = metrics["schematic"], metrics["post_layout"]
    assert after["gain_db"] == pytest.approx(before["gain_db"], abs=0.5)
    assert after["power_uw"] == pytest.approx(before["power_uw"], rel=0.05)
    assert [missed["metric"] for missed in metrics["baseline"]["regressions"]] == ["power_uw"]


@pytest.mark.long
@pytest.mark.usefixtures("pad_pdk")
@pytest.mark.parametrize("as_files", [False, True])
def test_a_front_end_without_hints_is_simulated_from_its_pads(as_files, tmp_path):
    from ecg2gds.flows.designs.loading import load_design

    design = load_design(Path(__file__).parents[3] / "examples/dc_coupled.py")
    if as_files:
        built = build(design.generator, tmp_path)
        names = {port: port.upper() for port in design.generator.netlist().ports}
        theirs = strangers_copy(built, names, tmp_path)
        pins = Pins(electrodes="INP INN", right_leg="RL", bias_ua={"BIAS": 1})
        design = Design(LayoutFiles(theirs.gds, theirs.spice), pins=pins, supply_v=3.3)
    die = tapeout_die(design, "0p5x0p5", cob=True, out=tmp_path)
    (result,) = die.front_ends.values()
    assert die.status == "pass"
    assert result.post_layout["loop_margin_deg"] > 45


@pytest.mark.long
@pytest.mark.usefixtures("pad_pdk", "small_slot")
def test_a_generator_without_benches_gets_a_die_without_ngspice(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", "")
    design = Design(gates_with("a x avdd agnd", "b y dvdd agnd"), pins=Pins(supply="avdd dvdd"))
    die = tapeout_die(design, "small", out=tmp_path)
    assert (die.status, sorted(die.pads)) == ("pass", ["a", "agnd", "avdd", "b", "x", "y"])
    assert "avdd and dvdd are joined on the die, and share the pad of avdd." in die.notes


@pytest.mark.long
@pytest.mark.usefixtures("pad_pdk", "small_slot")
def test_a_die_with_thin_oxide_on_5_v_is_refused(tmp_path):
    with pytest.raises(CheckFailedError, match=r"LVS fails: .* has thin oxide"):
        tapeout_die(Design(gates_with("a y avdd agnd"), supply_v=5), "small", out=tmp_path)
    assert not (tmp_path / "gates").exists()
