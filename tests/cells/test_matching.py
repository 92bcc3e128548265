"""The manual's matching guideline, measured on the drawn geometry."""

from collections import defaultdict

import klayout.db as kdb
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from ecg2gds.cells import ParameterError, mos_array
from ecg2gds.flows import run_extraction
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk import derived
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import METALS
from tests.layouts import build


def fingers_by_drain(circuit):
    """Return the drawn fingers by the name of their drain pin, and those names by net.

    Dummies are listed under None.
    """
    drains = {circuit.net_of(site): name for name, site in circuit.pins if name.startswith("d")}
    found = defaultdict(list)
    for device in circuit.devices:
        names = {drains.get(circuit.net_of(site)) for site in device.sites[::2]} - {None}
        found[names.pop() if names else None].append(device)
    return found, drains


def centres(fingers):
    return np.array([(finger.x_nm, finger.y_nm) for finger in fingers])


@settings(max_examples=25)
@given(
    ratios=st.lists(st.integers(1, 5), min_size=2, max_size=4),
    w_um=st.sampled_from([3, 8, 20, 90]),
    style=st.sampled_from(["auto", "interdigitated", "common_centroid"]),
    rows=st.sampled_from([0, 0, 2, 3, 4]),
    polarity=st.sampled_from("np"),
)
def test_centroids_coincide(tmp_path, ratios, w_um, style, rows, polarity):
    try:
        built = build(
            mos_array,
            tmp_path,
            ratios=ratios,
            size={"w_um": w_um},
            style=style,
            rows=rows,
            polarity=polarity,
        )
    except ParameterError:
        reject()
    circuit = LayoutCircuit(LayoutFile(built.gds))
    fingers, drains = fingers_by_drain(circuit)
    devices = [fingers[name] for name in sorted(drains.values())]
    assert len(devices) == len(ratios)
    assert np.ptp([centres(device).mean(axis=0) for device in devices], axis=0).max() < 1e-6
    # MP.2a: one unit size, in the ratio asked for.
    assert len({(f.w_um, f.l_um) for f in circuit.devices}) == 1
    assert len({len(device) / ratio for device, ratio in zip(devices, ratios, strict=True)}) == 1
    # MP.7: as much current runs to the left as to the right.
    for device in devices:
        facing_one_way = sum(circuit.net_of(finger.sites[0]) in drains for finger in device)
        assert 2 * facing_one_way == len(device)


def test_the_centroid_measure_sees_a_side_by_side_pair(tmp_path, monkeypatch):
    monkeypatch.setattr("ecg2gds.cells.devices.mos_plan.interleave", lambda *_: ((0, 0, 1, 1),))
    built = build(mos_array, tmp_path, ratios=(1, 1), size={"w_um": 12.04}, fingers=4, rows=1)
    fingers, _ = fingers_by_drain(LayoutCircuit(LayoutFile(built.gds)))
    assert abs(centres(fingers["da"]).mean(axis=0) - centres(fingers["db"]).mean(axis=0))[0] > 5000


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    return build(
        mos_array, folder, ratios=(1, 1), size={"w_um": 64}, fingers=8, rows=2, polarity="p"
    )


def test_a_cross_coupled_pair_also_cancels_curved_gradients(pair):
    fingers, _ = fingers_by_drain(LayoutCircuit(LayoutFile(pair.gds)))
    assert np.cov(centres(fingers["da"]).T) == pytest.approx(
        np.cov(centres(fingers["db"]).T), abs=1e-3
    )


def test_dummies_end_every_row_and_diffusions_are_shared(pair):
    circuit = LayoutCircuit(LayoutFile(pair.gds))
    fingers, _ = fingers_by_drain(circuit)
    working, dummies = centres(fingers["da"] + fingers["db"]), centres(fingers[None])
    for y in set(working[:, 1]):
        left, right = sorted(dummies[dummies[:, 1] == y, 0])
        assert left < working[:, 0].min() < working[:, 0].max() < right
    assert circuit.wiring.layers["pdiff"].count == len(circuit.devices) + 2


@pytest.mark.parametrize("guard_ring", [True, False])
def test_the_guard_ring_is_closed_around_every_gate(guard_ring, tmp_path):
    layout = LayoutFile(build(mos_array, tmp_path, rows=2, guard_ring=guard_ring).gds)
    assert layout.geometry(derived.gate - derived.ptap.holes()).is_empty() is guard_ring


@pytest.mark.parametrize("design", ["amplifier", "ota"])
def test_no_metal_crosses_a_working_gate(design, request):
    layout = LayoutFile(request.getfixturevalue(design).gds)
    circuit = LayoutCircuit(layout)
    working = [
        d
        for d in circuit.devices
        if len(d.sites) == 4 and circuit.net_of(d.sites[0]) != circuit.net_of(d.sites[2])
    ]
    assert len(working) > 40
    gates = kdb.Region([device.body for device in working])
    assert not [metal for metal in METALS if not (layout.geometry(drawn(metal)) & gates).is_empty()]


def test_both_sides_of_a_pair_have_the_same_wiring(pair, tmp_path):
    found = run_extraction(pair.gds, tmp_path / "pair.spice", mode="c")
    for first, second in (("ga", "gb"), ("da", "db")):
        assert found.total_ff(first) == pytest.approx(found.total_ff(second), rel=1e-3)
    assert found.coupling_ff("ga", "da") == pytest.approx(found.coupling_ff("gb", "db"), rel=1e-3)
