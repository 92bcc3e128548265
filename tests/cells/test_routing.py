"""What the router adds to a connection: second vias, width, shields and antenna repairs."""

import klayout.db as kdb
import pytest

from ecg2gds.cells import (
    Circuit,
    Params,
    PlacementError,
    cell,
    diff_pair,
    logic_gate,
    mim_capacitor,
    mos_array,
    param,
    poly_resistor,
)
from ecg2gds.flows import run_drc, run_extraction
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import ROUTING_METALS, ROUTING_VIAS
from tests.layouts import Sketch, assert_clean, build

TINY = mos_array.using(size={"w_um": 0.36, "l_um": 0.28}, dummies=0, source_to_bulk=True)
RESISTOR = poly_resistor.using(r_kohm=5)


def own_shapes(gds, layer):
    """Return what the top cell's router drew on a layer, without the sub-blocks' shapes."""
    layout = kdb.Layout()
    layout.read(str(gds))
    return kdb.Region(layout.top_cell().shapes(layout.layer(*layer.gds))).merged()


def lone_vias(gds):
    """Count the router's vias that have no second beside them, and all its vias."""
    lone = total = 0
    for layer in ROUTING_VIAS:
        vias = own_shapes(gds, layer)
        lone += vias.sized(300).merged().with_area(0, 900**2, False).count()
        total += vias.count()
    return lone, total


@pytest.mark.parametrize("design", ["amplifier", "ota"])
def test_vias_are_doubled(design, request):
    lone, total = lone_vias(request.getfixturevalue(design).gds)
    assert total >= 8
    assert lone <= 0.05 * total


class Far(Params):
    current_ua: float = param(0.0, "in the supply", 0, 20_000)
    shielded: bool = param(False, "shield the signal")


@cell
def long_wires(p: Far) -> Circuit:
    c = Circuit(ports="signal clk vdd vss")
    c.add("r", RESISTOR, a="signal", b="vdd", sub="vss")
    c.add("g", logic_gate.using(function="inverter"), a="clk", y="vdd", vdd="vdd", vss="vss")
    c.outline(200, 60)
    c.pins("right", "signal clk")
    c.pins("left", "vdd vss")
    c.supply("vdd", p.current_ua)
    c.clocks("clk")
    if p.shielded:
        c.shield("signal", by="vss")
    return c


@pytest.mark.slow
@pytest.mark.parametrize(
    ("current_ua", "least_um"), [(0, 2), (3000, 3000 / 670), (8000, 8000 / 670)]
)
def test_a_supply_is_as_wide_as_its_current_needs(current_ua, least_um, tmp_path):
    built = build(long_wires, tmp_path, current_ua=current_ua)
    assert_clean(built)
    cut = kdb.Region(kdb.Box(-60_000, -99_000, -59_999, 99_000))
    pieces = [
        piece for metal in ROUTING_METALS for piece in (own_shapes(built.gds, metal) & cut).each()
    ]
    widest_um = max(piece.bbox().height() for piece in pieces) / 1000
    assert least_um <= widest_um < least_um + 1.7


def test_a_shield_takes_most_of_the_coupling_from_a_clock(tmp_path):
    couplings_ff = []
    for shielded in (False, True):
        built = build(long_wires, tmp_path, shielded=shielded)
        assert_clean(built)
        found = run_extraction(built.gds, tmp_path / "pex.spice", mode="c")
        couplings_ff.append((found.coupling_ff("signal", "clk"), found.total_ff("signal")))
    (bare_ff, bare_total_ff), (shielded_ff, total_ff) = couplings_ff
    assert shielded_ff < bare_ff / 3
    assert total_ff > 1.5 * bare_total_ff  # the shield is there, not only distance


def far_gate():
    """Return a tiny gate on a long wire. It is a new generator each time, as layouts are cached."""

    @cell
    def antenna(_: Params) -> Circuit:
        c = Circuit(ports="g d vss")
        c.add("m", TINY, d="d", g="g", b="vss")
        c.outline(400, 20)
        c.pins("left", "g")
        return c

    return antenna


def gate_on_a_capacitor():
    @cell
    def antenna(_: Params) -> Circuit:
        c = Circuit(ports="plate d vss")
        c.add("m", TINY, d="d", g="g", b="vss")
        c.add("c", mim_capacitor.using(c_pf=4), top="g", bottom="plate")
        return c

    return antenna


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "rule", "diodes"), [(far_gate, "ANT.3", 0), (gate_on_a_capacitor, "ANT.7", 1)]
)
def test_an_antenna_is_mended(make, rule, diodes, tmp_path, monkeypatch):
    built = build(make(), tmp_path)
    assert_clean(built)
    found = run_extraction(built.gds, tmp_path / "pex.spice", mode="c").netlist.devices
    assert sum(device.model.name.startswith("diode_nd2ps") for device in found) == diodes
    monkeypatch.setattr("ecg2gds.cells.assembly.wiring.pins_at_risk", lambda *_: set())
    monkeypatch.setattr("ecg2gds.cells.assembly.assemble.diode_needed_um2", lambda *_: 0)
    assert rule in {violation.rule for violation in run_drc(build(make(), tmp_path).gds).violations}


def test_a_wire_goes_around_a_matched_pair(tmp_path):
    @cell
    def across(_: Params) -> Circuit:
        c = Circuit(ports="ga gb da db s b x y")
        left = c.add("left", RESISTOR, a="x", b="across", sub="b")
        pair = c.include("pair", diff_pair.using())
        c.beside(left, pair, c.add("right", RESISTOR, a="across", b="y", sub="b"))
        return c

    built = build(across, tmp_path)
    assert_clean(built)
    circuit = LayoutCircuit(LayoutFile(built.gds))
    sketch = Sketch(built.gds)
    inputs = {circuit.net_of(site) for name, site in circuit.pins if name in ("ga", "gb")}
    gates = kdb.Region([d.body for d in circuit.devices if circuit.net_of(d.sites[1]) in inputs])
    assert gates.count() >= 4
    assert all((sketch.region(metal) & gates).is_empty() for metal in layers.METALS)


def test_a_fixed_outline_is_exact_and_has_its_pins_on_the_edge(tmp_path):
    sketch = Sketch(build(long_wires, tmp_path).gds)
    box = sketch.cell.dbbox()
    assert (box.width(), box.height()) == pytest.approx((200, 60))
    assert sketch.position_of("signal")[0] > box.right - 1
    assert sketch.position_of("vss")[0] < box.left + 1
    metal = sum((sketch.region(metal) for metal in ROUTING_METALS), kdb.Region()).bbox()
    assert (metal.left, metal.right) == (sketch.cell.bbox().left, sketch.cell.bbox().right)


def test_a_grid_rings_the_blocks_and_runs_between_them(tmp_path):
    @cell
    def gridded(_: Params) -> Circuit:
        c = Circuit(ports="a y vdd vss")
        gate = logic_gate.using(function="inverter")
        c.beside(c.include("first", gate, y="x"), c.include("second", gate, a="x"), channels=True)
        c.grid("vdd", "vss")
        return c

    built = build(gridded, tmp_path)
    assert_clean(built)
    middle_nm = Sketch(built.gds).region(layers.PR_BNDRY).bbox().center().y
    cut = own_shapes(built.gds, layers.METAL3) & kdb.Region(
        kdb.Box(-(10**6), middle_nm, 10**6, middle_nm + 1)
    )
    assert sum(piece.bbox().width() >= 2000 for piece in cut.each()) >= 6


def test_a_block_that_does_not_fit_is_named():
    @cell
    def cramped(_: Params) -> Circuit:
        c = Circuit(ports="a b vss")
        c.add("small", RESISTOR, a="a", b="b", sub="vss")
        c.add("plates", mim_capacitor.using(c_pf=10), top="a", bottom="b")
        c.outline(300, 40)
        return c

    with pytest.raises(
        PlacementError, match="cramped: plates does not fit the outline of 300 × 40 µm"
    ):
        cramped()
