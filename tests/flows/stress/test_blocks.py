"""The stress tests of any block, through the whole flow, on layouts that fail them."""

import csv
import json
import math
from pathlib import Path

import klayout.db as kdb
import numpy as np
import pytest

from ecg2gds.cells import Circuit, Mos, Params, cell, mim_capacitor, mos_array, poly_resistor
from ecg2gds.cells.netlist import Device
from ecg2gds.flows import Design, Limit, Testbench, run_design, tapeout_macro
from ecg2gds.flows.extract.current_density import cross_sections
from ecg2gds.flows.formats.spice.writer import simulated_line, subcircuit_text
from ecg2gds.flows.stress.terminal_currents import current_vectors, terminal_currents
from ecg2gds.pdk.devices import MODELS
from ecg2gds.pdk.reliability import cut_limit, wire_limit_per_um
from tests.own_designs import PLAIN, saved
from tests.shared_data import DATA, needs_data
from tests.spice_runs import simulate


class Nothing(Params):
    pass


@cell
def divider(p: Nothing) -> Circuit:
    c = Circuit(ports="out vdd vss")
    half = poly_resistor.using(r_kohm=2000)
    c.pack(
        c.add("upper", half, a="vdd", b="tap", sub="vss"),
        c.add("lower", half, a="tap", b="vss", sub="vss"),
        c.add("hold", mim_capacitor.using(c_pf=0.2), top="tap", bottom="vss"),
        c.add("series", poly_resistor.using(r_kohm=10), a="tap", b="out", sub="vss"),
    )
    return c


@cell
def heater(p: Nothing) -> Circuit:
    c = Circuit(ports="a vss")
    c.add("r", poly_resistor.using(r_kohm=2, w_um=4), a="a", b="vss", sub="vss")
    c.pins("top", "a")
    return c


@cell
def transistor(p: Nothing) -> Circuit:
    c = Circuit(ports="d g vss")
    size = Mos(w_um=2, l_um=4)
    c.add("m", mos_array.using(size=size, source_to_bulk=True), d="d", g="g", b="vss")
    return c


def stressed(generator, folder, sources, analysis="op", limits=(), run=run_design, **keywords):
    """Run the stress tests with a source on each pin. Its text may use the supply."""

    def surround(circuit, supply_v):
        for name, text in (sources | {"vvss": "0"}).items():
            circuit.raw_spice += f"{name} {name[1:]} 0 {text.format(supply=supply_v)}\n"

    def measure(vectors):
        return {f"{node}_v": vectors[node][-1] for node in ("out", "a") if node in vectors}

    bench = Testbench("use", surround, analysis, measure)
    design = Design(generator, supply_v=3.3, benches=[bench], limits=list(limits), **keywords)
    result = run(design, out=folder, stress=True)
    return result, {test.name: test for test in result.stress.tests}


def test_a_divider_moves_by_the_leak_times_its_resistance(tmp_path):
    limit = Limit("out_v", 1.6495, 1.6505)
    result, tests = stressed(divider, tmp_path, {"vvdd": "3.3"}, limits=[limit], run=tapeout_macro)
    # Both halves in parallel are 1 MΩ, so 0.5 mV takes 0.5 nA: enough inside, too little on a pin.
    assert result.stress.metrics["least_leakage_pa"] == pytest.approx(500, rel=0.15)
    assert result.stress.metrics["least_pin_leakage_na"] == pytest.approx(0.5, rel=0.15)
    assert "the pin out" in tests["leakage"].summary
    assert [mark.fails for mark in tests["leakage"].marks] == [True, False]
    assert tests["flicker"].status is None
    assert result.status == "fail"
    for file in ("metrics.json", "manifest.json"):
        stress = json.loads((result.folder / file).read_text())["stress"]
        assert stress["status"] == "fail"
        assert stress["least_leakage_pa"] > 10
    assert "it fails leakage" in (result.folder / "summary.md").read_text()
    assert "stress test: leakage" in (result.folder / "junit.xml").read_text()


@pytest.mark.parametrize(
    ("sources", "analysis", "metric", "value", "status"),
    [
        ({"vg": "{supply}", "vd": "0.1"}, "op", "oxide_load_percent", 100, "pass"),
        (
            {"vg": "pwl(0 0 1u 4 2u 0)", "vd": "0"},
            "tran 1u 1m",
            "oxide_load_percent",
            110.2,
            "fail",
        ),
        ({"vg": "0", "vd": "3.9"}, "op", "oxide_load_percent", 107.4, "fail"),
        ({"vg": "0", "vd": "-0.5"}, "op", "forward_bias_v", 0.5, "fail"),
        ({"vg": "0", "vd": "pwl(0 0 1u -0.5 2u 0)"}, "tran 1u 1m", "forward_bias_v", 0.5, "pass"),
        ({"vg": "0", "vd": "pwl(0 0 1u -0.7 2u 0)"}, "tran 1u 1m", "forward_bias_v", 0.7, "fail"),
    ],
)
def test_oxides_and_junctions(sources, analysis, metric, value, status, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "transistor"  # They share one layout's cache.
    _, tests = stressed(transistor, folder, sources, analysis)
    test = tests["device voltage"]
    assert test.metrics[metric] == pytest.approx(value, rel=0.002)
    assert test.status == status
    assert bool(test.marks) == (status == "fail")


@pytest.mark.parametrize(
    ("source", "analysis", "hottest_c", "limit_share"),
    [
        ("-0.1m", "op", 70, 0.1 / (0.4 * 2.09)),
        ("-1.5m", "op", 70, 1.5 / (0.4 * 2.09)),
        ("-0.5m", "op", 125, 0.5 / (0.4 * 0.67)),
        ("sin(0 3m 1k)", "tran 10u 2m", 70, 3 / math.sqrt(2) / (0.4 * 3.14)),
    ],
)
def test_a_wire_of_400_nm_carries_the_whole_current(
    source, analysis, hottest_c, limit_share, tmp_path_factory
):
    folder = tmp_path_factory.getbasetemp() / "heater"
    result, tests = stressed(heater, folder, {"ia": source}, analysis, temperatures_c=[hottest_c])
    test = tests["wires"]
    assert test.metrics["wire_load_percent"] == pytest.approx(100 * limit_share, rel=0.03)
    assert test.status == ("fail" if limit_share > 1 else "pass")
    if source == "-1.5m":
        by_hand = f"{100 * 1.5 / (2 * 0.58):.0f} %"
        assert any("2 vias" in line and by_hand in line for line in test.details)
    if analysis == "op":
        # The wires of both nets are all that the layout adds to the schematic.
        added_mv = (result.post_layout["a_v"] - result.schematic["a_v"]) * 1e3
        assert 0.3 * added_mv < test.metrics["wire_drop_mv"] <= added_mv


def most_ma_per_um(corners_um, ends_um):
    polygon = kdb.DPolygon([kdb.DPoint(*corner) for corner in corners_um]).to_itype(0.001)
    points = tuple((x * 1000, y * 1000) for x, y in ends_um)
    sections = cross_sections(polygon, points, np.array([[1.0], [-1.0]]))
    density = np.abs(sections.amperes[:, 0]) / sections.width_um
    return density.max(), sections.x_nm[density.argmax()] / 1000


def test_current_density_is_the_current_over_the_narrowest_width():
    corner = [(0, 0), (20, 0), (20, 20), (18, 20), (18, 2), (0, 2)]
    assert most_ma_per_um(corner, [(1, 1), (19, 19)])[0] == pytest.approx(0.5, rel=0.01)
    neck = [(0, 0), (20, 0), (20, 4), (12, 4), (12, 0.5), (9, 0.5), (9, 4), (0, 4)]
    density, x_um = most_ma_per_um(neck, [(1, 2), (19, 2)])
    assert density == pytest.approx(2, rel=0.01)
    assert 9 <= x_um <= 12
    slanted = [(0, 1), (1, 0), (21, 20), (20, 21)]
    density, _ = most_ma_per_um(slanted, [(1, 1), (20, 20)])
    assert 1 / math.sqrt(2) * 0.98 < density < 1 / math.sqrt(2) * 1.3


@needs_data
def test_the_current_limits_are_the_manuals():
    def limits_under(file, heading):
        rows = list(csv.reader((DATA / "design_manual" / file).open(encoding="utf-8")))
        start = next(n for n, row in enumerate(rows) if row[0].startswith(heading))
        one_way, both_ways = (map(float, row[1:4]) for row in rows[start + 1 : start + 3])
        return list(zip(one_way, both_ways, strict=True))

    wires, cuts = "54_Electro-migration1_150.csv", "54_Electro-migration2_151.csv"
    for limit_of, conductor, file, heading in (
        (wire_limit_per_um, "metal2", wires, "Metal 1"),
        (wire_limit_per_um, "metal5", wires, "MetalTop (11k"),
        (cut_limit, "poly2", cuts, "POLY2"),
        (cut_limit, "ndiff", cuts, "COMP"),
        (cut_limit, "metal3", cuts, "Via1"),
    ):
        ours = [limit_of(conductor, celsius) for celsius in (70, 100, 125)]
        assert ours == limits_under(file, heading)


def test_a_tapeout_says_that_they_were_not_run(cli):
    status, out, _ = cli("tapeout", "poly_resistor", "--json", "result.json")
    assert status == 0
    assert "Stress tests: Not run" in out
    assert json.loads(Path("result.json").read_text())["stress"] is None


def test_a_design_without_benches_has_none(cli):
    status, _, error = cli("run", saved(PLAIN), "--stress")
    assert status == 2
    assert "no benches" in error


@pytest.mark.parametrize(
    ("model", "levels_v"),
    [
        ("nfet_03v3", (0.2, 2, 1.5, 0)),
        ("pfet_06v0", (1, 0, 3, 3)),
        ("diode_nd2ps_03v3", (0.8, 0)),
        ("pnp_05p00x05p00", (0, 0, 0.7)),
        ("npn_05p00x05p00", (2, 0.7, 0, 0)),
    ],
)
def test_terminal_currents_are_those_of_sources_on_the_terminals(model, levels_v):
    nets = tuple("abcd"[: len(levels_v)])
    device = Device("one", MODELS[model], nets, 5, 1, count=3)
    sources = [f"v{net} {net} 0 {volts}" for net, volts in zip(nets, levels_v, strict=True)]
    found = simulate(
        [*sources, f"xdut {' '.join(nets)} block"],
        "op",
        *("all", *current_vectors(device)),
        design=subcircuit_text("block", nets, [simulated_line(device)], ""),
        further_models=frozenset([device.model]),
    )
    ours = [amperes[0] for amperes in terminal_currents(device, found, found, None)]
    by_sources = [-found[f"v{net}"][0] for net in nets[:-1]]
    assert ours == pytest.approx(by_sources, rel=0.01, abs=1e-9)
    assert max(map(abs, ours)) > 1e-7
