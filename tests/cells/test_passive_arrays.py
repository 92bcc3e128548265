"""Capacitor and resistor arrays, measured on the drawn geometry and after extraction."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from ecg2gds.cells import ParameterError, capacitor_array, poly_resistor, resistor_array
from ecg2gds.flows import run_design
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.layers import FUSETOP, METAL1
from tests.layouts import Sketch, build


def plates_by_pin(gds):
    """Return the drawn top plates by the name of the pin that they are wired to."""
    circuit = LayoutCircuit(LayoutFile(gds))
    names = {circuit.net_of(site): name for name, site in circuit.pins}
    plates = defaultdict(list)
    for device in circuit.devices:
        plates[names[circuit.net_of(device.sites[0])]].append(device.body)
    return plates


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(st.integers(20, 900).map(lambda n: n / 100), min_size=2, max_size=5))
def test_capacitors_share_a_centroid_and_one_area_over_perimeter(tmp_path, c_pf):
    plates = plates_by_pin(build(capacitor_array, tmp_path, c_pf=c_pf).gds)
    working = [plates[f"top{n}"] for n in range(1, len(c_pf) + 1)]
    areas = [sum(plate.area() for plate in own) for own in working]
    assert np.divide(areas, c_pf) == pytest.approx([areas[0] / c_pf[0]] * len(c_pf), rel=1e-3)
    shapes = [plate.area() / plate.perimeter() for own in working for plate in own]
    assert max(shapes) / min(shapes) < 1.002
    centroids = [
        np.average(
            [(p.bbox().center().x, p.bbox().center().y) for p in own],
            weights=[p.area() for p in own],
            axis=0,
        )
        for own in working
    ]
    assert np.ptp(centroids, axis=0).max() <= 10  # nm


def test_dummies_surround_the_capacitors_and_a_shield_lies_under_them(tmp_path):
    gds = build(capacitor_array, tmp_path).gds
    plates = plates_by_pin(gds)
    dummies = [dummy.bbox() for dummy in plates["shield"]]
    for plate in (*plates["top1"], *plates["top2"]):
        own = plate.bbox()
        in_row = [d for d in dummies if d.bottom < own.top and own.bottom < d.top]
        in_column = [d for d in dummies if d.left < own.right and own.left < d.right]
        assert min(d.left for d in in_row) < own.left < max(d.left for d in in_row)
        assert min(d.top for d in in_column) < own.top < max(d.top for d in in_column)
    sketch = Sketch(gds)
    top_plates = sketch.region(FUSETOP)
    assert (top_plates - sketch.region(METAL1)).area() < 0.05 * top_plates.area()


@pytest.mark.slow
@pytest.mark.parametrize("c_pf", [(20, 1.26), (0.3, 0.47, 2.2)])
def test_capacitor_ratios_hold_after_extraction(c_pf, tmp_path):
    found = run_design("capacitor_array", {"c_pf": c_pf}, out=tmp_path).post_layout
    assert found["c1_pf"] / found["c2_pf"] == pytest.approx(c_pf[0] / c_pf[1], rel=0.005)
    assert found["ratio_error_percent"] < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "r_kohm", [(1, 1), (1, 49), (1, 3.14159), (10, 22, 47, 100), (50_000, 1000), (50_000, 31_416)]
)
def test_resistor_ratios_hold_after_extraction(r_kohm, tmp_path):
    result = run_design("resistor_array", {"r_kohm": r_kohm}, out=tmp_path)
    shares = [result.post_layout[f"r{n}_kohm"] / r for n, r in enumerate(r_kohm, 1)]
    assert max(shares) / min(shares) < 1.001
    assert result.status == "pass"


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(10, 2000), st.lists(st.integers(1, 12), min_size=2, max_size=4))
def test_resistors_in_whole_ratios_share_a_centroid(tmp_path, unit_kohm, ratios):
    try:
        built = build(resistor_array, tmp_path, r_kohm=[unit_kohm * ratio for ratio in ratios])
    except ParameterError:
        reject()
    circuit = LayoutCircuit(LayoutFile(built.gds))
    assert len({(device.w_um, device.l_um) for device in circuit.devices}) == 1
    # A dummy has both ends on the substrate, or one end open.
    ends = {device: list(map(circuit.net_of, device.sites[:2])) for device in circuit.devices}
    users = Counter(net for nets in ends.values() for net in nets)
    users.update(circuit.net_of(site) for _, site in circuit.pins)
    dummies = [
        device
        for device, nets in ends.items()
        if set(nets) == {circuit.substrate_net} or min(users[net] for net in nets) == 1
    ]
    working = [device for device in circuit.devices if device not in dummies]
    # Each resistor is what can be reached from its first pin.
    pins = dict(circuit.pins)
    centres = []
    for number in range(1, len(ratios) + 1):
        nets = {circuit.net_of(pins[f"a{number}"])}
        while True:
            segments = [device for device in working if nets.intersection(ends[device])]
            reached = {net for device in segments for net in ends[device]}
            if reached <= nets:
                break
            nets |= reached
        centres.append(np.mean([device.x_nm for device in segments]))
    assert np.ptp(centres) < 1
    first, *_, last = sorted(circuit.devices, key=lambda device: device.x_nm)
    assert first in dummies
    assert last in dummies


def test_a_ratio_that_no_unit_gives_is_refused():
    with pytest.raises(ParameterError, match=r"no unit gives r_kohm=\(1.0, 50000.0\) within 0.1 %"):
        resistor_array.netlist(r_kohm=(1, 50_000))


def test_no_resistor_segment_is_too_large_to_have_a_neighbour():
    for generator, r_kohm in ((poly_resistor, 16_000), (resistor_array, (16_000,))):
        devices = generator.netlist(r_kohm=r_kohm, w_um=9.5, aspect=0.1).devices
        assert max(device.w_um * device.l_um for device in devices) <= 15_000
    with pytest.raises(ParameterError, match=r"HRES\.12b"):
        poly_resistor.netlist(r_kohm=16_000, w_um=9.5, segments=4)
