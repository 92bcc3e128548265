"""Extracted resistance against hand values."""

import numpy as np
import pytest

from ecg2gds.flows import run_extraction
from ecg2gds.flows.extract.network import Network
from ecg2gds.pdk.layers import CONTACT, METAL1, METAL2, METAL5, METALS, POLY2, VIA1, VIAS
from tests.layouts import Sketch


def ohm_between(resistors, first, second):
    nodes = {name: index for index, name in enumerate({n for a, b, _ in resistors for n in (a, b)})}
    matrix = np.zeros((len(nodes),) * 2)
    for a, b, ohm in resistors:
        ends = np.ix_([nodes[a], nodes[b]], [nodes[a], nodes[b]])
        matrix[ends] += np.array([[1, -1], [-1, 1]]) / ohm
    current = np.zeros(len(nodes))
    current[[nodes[first], nodes[second]]] = 1, -1
    return current @ np.linalg.pinv(matrix, hermitian=True) @ current


@pytest.fixture
def end_to_end(tmp_path):
    def measure(sketch):
        found = run_extraction(sketch.save(tmp_path / "t.gds"), tmp_path / "t.spice")
        return ohm_between(found.resistors_ohm, "a", "b")

    return measure


@pytest.mark.parametrize(("metal", "sheet_ohm"), [(METAL1, 0.09), (METAL5, 0.04), (POLY2, 7.3)])
def test_a_straight_wire(metal, sheet_ohm, end_to_end):
    sketch = (
        Sketch().add(metal, 0, 0, 200, 0.5).label(metal, "a", 0, 0.25).label(metal, "b", 200, 0.25)
    )
    assert end_to_end(sketch) == pytest.approx(400 * sheet_ohm, rel=0.005)


@pytest.mark.parametrize("leg_um", [5, 40])
def test_a_serpentine_counts_0_56_squares_for_a_corner(leg_um, end_to_end):
    sketch, legs = Sketch(), 9
    for leg in range(legs):
        sketch.add(METAL2, 0, 2 * leg, leg_um, 2 * leg + 1)
        if leg:
            x = (leg_um - 1) * (leg % 2)
            sketch.add(METAL2, x, 2 * leg - 1, x + 1, 2 * leg)
    sketch.label(METAL2, "a", 0, 0.5).label(METAL2, "b", leg_um, 2 * legs - 1.5)
    corners = 2 * (legs - 1)
    squares = legs * leg_um + (legs - 1) - corners + 0.56 * corners
    assert end_to_end(sketch) == pytest.approx(squares * 0.09, rel=0.03)


def test_a_via_chain(end_to_end):
    sketch, links = Sketch(), 21
    for link in range(links):
        sketch.add((METAL1, METAL2)[link % 2], 4 * link - 0.2, -0.2, 4 * link + 4.2, 0.2)
        if link:
            sketch.add(VIA1, 4 * link - 0.13, -0.13, 4 * link + 0.13, 0.13)
    sketch.label(METAL1, "a", 0, 0).label(METAL1, "b", 4 * links, 0)
    assert end_to_end(sketch) == pytest.approx(20 * 4.5 + links * 10 * 0.09, rel=0.02)


def test_a_stack_from_poly_to_the_top_metal(end_to_end):
    sketch = Sketch().add(CONTACT, -0.11, -0.11, 0.11, 0.11)
    for layer in (POLY2, *METALS):
        sketch.add(layer, -0.4, -0.4, 0.4, 0.4)
    for via in VIAS:
        sketch.add(via, -0.13, -0.13, 0.13, 0.13)
    assert end_to_end(sketch.label(POLY2, "a", 0, 0).label(METAL5, "b", 0, 0)) == pytest.approx(
        8 + 4 * 4.5
    )


def test_vias_in_parallel(end_to_end):
    sketch = Sketch().add(METAL1, -1, -1, 1, 1).add(METAL2, -1, -1, 1, 1)
    for x in (-0.6, 0, 0.6):
        for y in (-0.6, 0, 0.6):
            sketch.add(VIA1, x - 0.13, y - 0.13, x + 0.13, y + 0.13)
    assert end_to_end(sketch.label(METAL1, "a", 0, 0).label(METAL2, "b", 0, 0)) == pytest.approx(
        0.5, rel=0.02
    )


def test_two_paths_around_a_ring_are_in_parallel(end_to_end):
    sketch = Sketch().add(METAL1, 0, 0, 100, 50).erase(METAL1, 0.5, 0.5, 99.5, 49.5)
    sketch.label(METAL1, "a", 0.25, 25).label(METAL1, "b", 99.75, 25)
    assert end_to_end(sketch) == pytest.approx(297 * 0.09 / 2, rel=0.01)


def test_reduction_keeps_the_resistance_between_terminals(ota, tmp_path, monkeypatch):
    def resistors():
        found = run_extraction(ota.gds, tmp_path / "t.spice", netlist=ota.spice)
        gates = [
            device.nets[1]
            for device in found.netlist.devices
            if found.net_of[device.nets[1]] == "inp"
        ]
        plate = next(
            device.nets[1] for device in found.netlist.devices if "mim" in device.model.name
        )
        pairs = [*(("inp", gate) for gate in gates), ("out", plate)]
        on_net = {
            net: [r for r in found.resistors_ohm if found.net_of[r[0]] == net]
            for net in ("inp", "out")
        }
        return len(found.resistors_ohm), [
            ohm_between(on_net[pin], pin, node) for pin, node in pairs
        ]

    few, reduced = resistors()
    monkeypatch.setattr(Network, "shrink", lambda *_: None)
    many, whole = resistors()
    assert few < many / 3
    assert reduced == pytest.approx(whole, rel=0.005)
