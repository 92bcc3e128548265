"""Extracted capacitance against FastCap and hand values."""

import json

import numpy as np
import pytest

from ecg2gds.cells import mim_capacitor, mos_array, poly_resistor
from ecg2gds.flows import run_extraction
from ecg2gds.flows.extract import windows
from ecg2gds.pdk.layers import METAL1, METAL2, METAL3, NWELL
from tests.calibration.fit_model import errors
from tests.layouts import Sketch, build
from tests.shared_data import DATA, needs_data

OXIDE_FF_PER_UM = 4 * 8.854e-3


@pytest.fixture
def extracted(tmp_path):
    def extract(layout, mode="c"):
        path = layout.save(tmp_path / "t.gds") if isinstance(layout, Sketch) else layout
        return run_extraction(path, tmp_path / "pex.spice", mode=mode)

    return extract


def wires(**placed):
    sketch = Sketch()
    for name, (layer, left, bottom, right, top) in placed.items():
        sketch.add(layer, left, bottom, right, top).label(layer, name, left, bottom)
    return sketch


@needs_data
@pytest.mark.parametrize("mode", ["c", "rc"])
def test_against_the_reference_field_solver(extracted, mode):
    totals, couplings = [], []
    for path in sorted((DATA / "field_solver").glob("*.gds")):
        true, found = json.loads(path.with_suffix(".json").read_text()), extracted(path, mode)
        totals += (found.total_ff(net) / ff - 1 for net, ff in true["total_fF"].items())
        for pair, ff in true["coupling_fF"].items():
            if ff > 0.1 * min(true["total_fF"][net] for net in pair.split()):
                couplings.append(found.coupling_ff(*pair.split()) / ff - 1)
    assert len(totals) == 42
    assert np.median(np.abs(totals)) < 0.10
    assert np.abs(totals).max() < 0.20
    assert np.abs(couplings).max() < 0.25


def test_against_our_own_fastcap_structures():
    totals, couplings, shares = errors()
    assert np.abs(totals).max() < 0.12
    assert np.abs(couplings[shares > 0.1]).max() < 0.25


def test_a_long_wire_follows_sakurais_formula(extracted):
    width, thickness, height = 1.0, 0.55, 1.23
    per_um = OXIDE_FF_PER_UM * (1.15 * width / height + 2.8 * (thickness / height) ** 0.222)
    assert extracted(wires(a=(METAL1, 0, 0, 500, width))).total_ff("a") == pytest.approx(
        500 * per_um, rel=0.08
    )


def test_large_plates_follow_the_plate_formula_and_shield(extracted):
    found = extracted(
        wires(a=(METAL1, 0, 0, 200, 200), b=(METAL2, 0, 0, 200, 200), c=(METAL3, 50, 50, 150, 150))
    )
    assert found.coupling_ff("a", "b") == pytest.approx(OXIDE_FF_PER_UM * 200**2 / 0.6, rel=0.03)
    assert found.coupling_ff("a", "0") == pytest.approx(OXIDE_FF_PER_UM * 200**2 / 1.23, rel=0.05)
    assert found.coupling_ff("a", "c") < found.coupling_ff("b", "c") / 100


def test_a_coupling_is_not_also_grounded(extracted):
    alone = extracted(wires(a=(METAL2, 0, 0, 100, 0.4)))
    flanked = extracted(
        wires(
            a=(METAL2, 0, 0, 100, 0.4), b=(METAL2, 0, 0.7, 100, 1.1), c=(METAL2, 0, -0.7, 100, -0.3)
        )
    )
    assert flanked.coupling_ff("a", "0") < alone.coupling_ff("a", "0") / 2
    assert flanked.coupling_ff("a", "b") == pytest.approx(flanked.coupling_ff("a", "c"), rel=1e-3)


def test_a_wire_over_a_well_couples_to_the_well(extracted):
    found = extracted(wires(a=(METAL1, 0, 0, 50, 1)).add(NWELL, -9, -9, 60, 10))
    assert found.total_ff("a") > 5
    assert found.coupling_ff("a", "0") == 0


def test_floating_fill_passes_a_coupling_on(extracted):
    def two_wires():
        return wires(a=(METAL2, 0, 0, 50, 1), b=(METAL2, 0, 5, 50, 6))

    bare, filled = extracted(two_wires()), extracted(two_wires().add(METAL2.fill, 0, 2, 50, 4))
    grounded = extracted(two_wires().add(METAL2, 0, 2, 50, 4).label(METAL2, "shield", 1, 3))
    assert set(filled.net_of.values()) == {"a", "b", "0"}
    assert (
        grounded.coupling_ff("a", "b") < bare.coupling_ff("a", "b") < filled.coupling_ff("a", "b")
    )
    through_fill = grounded.coupling_ff("a", "shield") ** 2 / grounded.total_ff("shield")
    assert filled.coupling_ff("a", "b") == pytest.approx(
        grounded.coupling_ff("a", "b") + through_fill
    )
    assert bare.total_ff("a") < filled.total_ff("a") < grounded.total_ff("a")


def test_a_mims_plates_are_not_counted_again(extracted, tmp_path):
    found = extracted(build(mim_capacitor, tmp_path, c_pf=5).gds)
    assert 0 < found.coupling_ff("top", "bottom") < 0.003 * 5000
    assert found.coupling_ff("bottom", "0") > OXIDE_FF_PER_UM * 2500 / 4.68


def test_a_gates_area_is_not_counted_again(extracted, tmp_path):
    def gate_ff(l_um):
        return extracted(
            build(mos_array, tmp_path, size={"w_um": 20, "l_um": l_um}, fingers=1, dummies=0).gds
        ).total_ff("g")

    # Were the 360 µm² more of gate counted even as field poly, they would add 40 fF.
    assert 0 < gate_ff(20) - gate_ff(2) < 10


def test_a_resistors_underside_is_not_counted_again(extracted, tmp_path):
    found = extracted(build(poly_resistor, tmp_path, r_kohm=10, w_um=10, segments=1, dummies=0).gds)
    assert (
        0
        < found.coupling_ff("a", "sub") + found.coupling_ff("b", "sub")
        < OXIDE_FF_PER_UM * 1000 / 0.32 / 3
    )


def test_solving_in_windows_agrees_with_solving_at_once(extracted, tmp_path, monkeypatch):
    gds = build(mos_array, tmp_path, ratios=(1, 1), size={"w_um": 100}).gds
    windowed = extracted(gds)
    monkeypatch.setattr(windows, "_WINDOW_PANELS", 10**6)
    whole = extracted(gds)
    assert windowed != whole
    for net in whole.netlist.ports:
        assert windowed.total_ff(net) == pytest.approx(whole.total_ff(net), rel=0.02)


def test_both_modes_give_the_same_capacitance(extracted, ota):
    lumped, distributed = extracted(ota.gds, "c"), extracted(ota.gds, "rc")
    assert not lumped.resistors_ohm
    for net in lumped.netlist.ports:
        assert distributed.total_ff(net) == pytest.approx(lumped.total_ff(net), rel=0.002)
