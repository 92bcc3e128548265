"""The circuit type, the placer and the router."""

import klayout.db as kdb
import pytest

from ecg2gds.cells import (
    Circuit,
    CircuitError,
    Params,
    RoutingError,
    UnknownNameError,
    cell,
    diff_pair,
    miller_ota,
    mos_array,
    poly_resistor,
)
from ecg2gds.cells.assembly.maze import Maze
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.router import Router
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.flows import run_extraction
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk import derived
from tests.layouts import assert_clean, build

RESISTOR = poly_resistor.using(r_kohm=20)


@cell
def resistor_loaded(_: Params) -> Circuit:
    c = Circuit(ports="inp inn outp outn tail vdd vss")
    pair = c.add(
        "pair", diff_pair.using(), ga="inp", gb="inn", da="outn", db="outp", s="tail", b="vss"
    )
    left = c.add("left", RESISTOR, a="vdd", b="outn", sub="vss")
    right = c.add("right", RESISTOR, a="vdd", b="outp", sub="vss")
    c.flank(left, pair, right, align="top")
    c.mirror("outn", "outp")
    c.mirror("inp", "inn")
    c.rails(top="vdd", bottom="vss")
    c.pins("bottom", "inp inn")
    c.pins("top", "outp outn")
    return c


def metal_of(circuit, pin, conductor):
    """Return the shapes, on one conductor, of the net that has this pin."""
    net = circuit.net_of(dict(circuit.pins)[pin])
    layer = circuit.wiring.layers[conductor]
    return kdb.Region(
        [p for p, i in zip(layer.polygons, layer.ids, strict=True) if circuit.wiring.nets[i] == net]
    )


def is_mirror_image(first, second):
    return (first ^ second.transformed(kdb.Trans.M90)).is_empty()


def test_flanking_devices_and_mirrored_nets_are_mirror_images(tmp_path):
    built = build(resistor_loaded, tmp_path)
    assert_clean(built)
    circuit = LayoutCircuit(LayoutFile(built.gds))
    poly = circuit.layout.geometry(derived.poly2)
    assert is_mirror_image(poly, poly)
    for first, second in (("outp", "outn"), ("inp", "inn"), ("vdd", "vdd")):
        assert not metal_of(circuit, first, "metal2").is_empty()
        for conductor in ("metal3", "metal4"):
            assert is_mirror_image(
                metal_of(circuit, first, conductor), metal_of(circuit, second, conductor)
            )
    found = run_extraction(built.gds, tmp_path / "pex.spice")
    assert found.total_ff("outp") == pytest.approx(found.total_ff("outn"), rel=0.01)


@pytest.mark.parametrize("design", ["amplifier", "ota"])
def test_the_inputs_of_both_designs_are_balanced(design, request, tmp_path):
    built = request.getfixturevalue(design)
    circuit = LayoutCircuit(LayoutFile(built.gds))
    assert is_mirror_image(metal_of(circuit, "inp", "metal3"), metal_of(circuit, "inn", "metal3"))
    found = run_extraction(built.gds, tmp_path / "pex.spice", mode="c")
    assert found.total_ff("inp") == pytest.approx(found.total_ff("inn"), rel=0.01)


def test_a_block_with_rails_nests_twice_with_no_placement_intent(tmp_path):
    @cell
    def two_followers(_: Params) -> Circuit:
        c = Circuit(ports="signal out b1 b2 vdd vss")
        c.add(
            "first",
            miller_ota.using(),
            inp="signal",
            inn="mid",
            out="mid",
            bias="b1",
            vdd="vdd",
            vss="vss",
        )
        c.add(
            "second",
            miller_ota.using(),
            inp="mid",
            inn="out",
            out="out",
            bias="b2",
            vdd="vdd",
            vss="vss",
        )
        return c

    assert_clean(build(two_followers, tmp_path))


def test_nets_that_cannot_be_mirrored_are_refused():
    @cell
    def lopsided(_: Params) -> Circuit:
        c = Circuit(ports="d g s b")
        c.add("m", mos_array.using(rows=1), d="d", g="g", s="s", b="b")
        c.mirror("d", "g")
        return c

    with pytest.raises(CircuitError, match="lopsided: no pins of d and g are mirror images"):
        lopsided()


@pytest.mark.parametrize(
    ("slip", "error", "message"),
    [
        (
            lambda c, r: c.add("r", RESISTOR, a="x", b="y", sub="y"),
            CircuitError,
            "r: two instances",
        ),
        (
            lambda c, r: c.add("q", RESISTOR, a="x", b="y"),
            CircuitError,
            "q: no net is given for sub",
        ),
        (lambda c, r: c.add("q", RESISTOR, subs="y"), UnknownNameError, "Did you mean 'sub'"),
        (lambda c, r: c.add("q", RESISTOR, a="X", b="y", sub="y"), CircuitError, "no valid name"),
        (lambda c, r: c.add("q", RESISTOR, a="gnd", b="y", sub="y"), CircuitError, "global ground"),
        (lambda c, r: c.add("q", RESISTOR, a="x", b="z", sub="y"), CircuitError, "z has only one"),
        (lambda c, r: c.stack(r, r), CircuitError, "r is placed twice"),
        (lambda c, r: c.mirror("x", "x"), CircuitError, "one mirror image"),
        (lambda c, r: c.pins("left", "z"), UnknownNameError, "unknown port 'z'"),
        (lambda c, r: c.pins("north", "x"), UnknownNameError, "unknown edge 'north'"),
    ],
)
def test_a_slip_in_a_circuit_is_named(slip, error, message):
    @cell
    def faulty(_: Params) -> Circuit:
        c = Circuit(ports="x y")
        slip(c, c.add("r", RESISTOR, a="x", b="y", sub="y"))
        return c

    with pytest.raises(error, match=message):
        faulty.netlist()


def two_pin_net(name, *points):
    return Net(name, [[Track(0, Box(x, y, x, y))] for x, y in points])


def wall(*gaps):
    """Return obstacles on all levels at x = 10, with an opening on Metal2 in the given rows."""
    rows = range(21)
    on_metal2 = [Track(0, Box(10, y, 10, y)) for y in rows if y not in gaps]
    above = [Track(level, Box(10, y, 10, y)) for level in (1, 2) for y in rows]
    return on_metal2 + above


def test_nets_negotiate_for_a_narrow_passage():
    nets = [two_pin_net("a", (2, 4), (18, 4)), two_pin_net("b", (2, 6), (18, 6))]
    Router(Maze(Box(1, 0, 20, 20)), nets, Drawing(obstacles=wall(5, 19))).route()
    first, second = ({node for path in net.paths for node in path} for net in nets)
    assert first
    assert second
    assert not first & second


@pytest.mark.parametrize(
    ("gaps", "message"),
    [((5,), r"a and b both need the track at \("), ((), "a cannot reach its pin")],
)
def test_what_cannot_be_routed_is_named(gaps, message):
    nets = [two_pin_net("a", (2, 4), (18, 4)), two_pin_net("b", (2, 6), (18, 6))]
    with pytest.raises(RoutingError, match=message):
        Router(Maze(Box(1, 0, 20, 20)), nets, Drawing(obstacles=wall(*gaps))).route()
