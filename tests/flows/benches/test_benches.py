"""The benches, on ideal amplifiers whose figures are known by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import Boltzmann

from ecg2gds.cells import miller_ota, two_electrode
from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows import Status
from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.benches.ecg import fidelity
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.ecg.records import mit_bih_208
from ecg2gds.flows.formats.spice.writer import spice_text, subcircuit_text
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.limit import Limit
from tests.spice_runs import plan_and_netlist

PORTS = ("inp", "inn", "out", "bias", "vdd", "vss")
FRONT_END, _ = plan_and_netlist(two_electrode)
OP_AMP, _ = plan_and_netlist(miller_ota)


def ideal(*lines):
    return DeviceUnderTest(Netlist("ideal", PORTS, ()), subcircuit_text("ideal", PORTS, lines, ""))


def amplifier(common_mode_gain=0.01, sign=1):
    """×100, 10 kHz, 100 MΩ in, 1 MΩ of noise resistance, and tanh limiting at ± 0.8 V."""
    return ideal(
        "rbias bias vss 100k",
        "rsupply vdd vss 360k",
        "rin inp inn 100meg",
        "rnoise inp p 1meg",
        f"b1 x vss v=0.9 + {sign * 0.8}*tanh(125*v(p,inn))"
        f" + {common_mode_gain}*((v(inp)+v(inn))/2-0.9) + 0.1*(v(vdd)-1.8)",
        "rpole x out 1",
        f"cpole out vss {1 / (2 * math.pi * 1e4)}",
    )


def measured(plan, dut, folder, **options):
    return measure_all(plan, {"only": dut}, Simulator(jobs=2), folder, **options)["only"].metrics


def test_every_figure_of_a_known_amplifier(tmp_path):
    metrics = measured(FRONT_END, amplifier(), tmp_path)
    kt = Boltzmann * 300.15
    density = math.sqrt(4 * kt * 1e6)
    total_noise = density * math.sqrt(1e4 * math.atan(100))
    expected = {
        "gain_db": 40,
        "gain_5khz_db": 40 - 10 * math.log10(1.25),
        "f_low_hz": 0,
        "f_high_hz": 1e4,
        "cm_gain_db": -40,
        "cmrr_db": 80,
        "psrr_db": 60,
        "supply_current_ua": 5 + 2,
        "power_uw": 7 * 1.8,
        "output_dc_v": 0.9,
        "input_impedance_mohm": 100,
        "noise_uvrms": density * math.sqrt(149.5) * 1e6,
        "nef": total_noise * math.sqrt(2 * 7e-6 / (math.pi * 0.025865 * 4 * kt * 1e4)),
        "output_max_v": 0.9 + 0.8 * math.sqrt(1 - math.sqrt(0.5)),
        "output_min_v": 0.9 - 0.8 * math.sqrt(1 - math.sqrt(0.5)),
        "electrode_offset_mv": math.atanh(math.sqrt(0.1)) / 0.125,
        "thd_percent": 0.125**2 / 12 * 100,
        "ecg_correlation": 1,
        "ecg_beats_lost": 0,
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "dut", [amplifier(common_mode_gain=3), amplifier(sign=-1)], ids=["hum", "inverted"]
)
def test_the_ecg_limit_fails_a_bad_amplifier(dut, tmp_path):
    metrics = measured(replace(FRONT_END, benches=FRONT_END.benches[-1:]), dut, tmp_path)
    assert metrics["ecg_correlation"] < 0.98


def test_a_lost_beat_and_a_flat_line_are_noticed():
    record = mit_bih_208()
    gap = record.samples_mv.copy()
    beat = 720 + np.argmax(gap[720:1000])
    gap[beat - 60 : beat + 60] = gap[beat - 60]
    assert fidelity(record, record.samples_mv * 0.1 + 0.9)["ecg_beats_lost"] == 0
    assert fidelity(record, gap)["ecg_beats_lost"] == 1
    flat = fidelity(record, np.full(len(gap), 1.8))
    assert math.isnan(flat["ecg_correlation"])
    assert flat["ecg_beats_lost"] == flat["ecg_beats"] > 5


@pytest.mark.parametrize("second_pole_hz", [3e5, 3e6])
def test_gain_and_phase_margin_of_a_known_op_amp(second_pole_hz, tmp_path):
    dut = ideal(
        "rbias bias vdd 100k",
        "g1 vss x inp inn 1",
        "r1 x vss 1e5",
        f"c1 x vss {1 / (2 * math.pi * 1e6)}",
        "e2 y vss x vss 1",
        f"r2 y out {1 / (2 * math.pi * second_pole_hz * 1e-12)}",
    )
    metrics = measured(OP_AMP, dut, tmp_path)
    unity_hz = second_pole_hz * math.sqrt((math.sqrt(1 + 4 * (1e6 / second_pole_hz) ** 2) - 1) / 2)
    damping = math.sqrt(second_pole_hz / 1e6) / 2
    assert metrics["gain_db"] == pytest.approx(100, abs=0.01)
    assert metrics["unity_gain_hz"] == pytest.approx(unity_hz, rel=0.01)
    assert metrics["phase_margin_deg"] == pytest.approx(
        90 - math.degrees(math.atan(unity_hz / second_pole_hz)), abs=0.2
    )
    assert metrics["overshoot_percent"] == pytest.approx(
        100 * math.exp(-math.pi * damping / math.sqrt(1 - damping**2)), abs=0.5
    )


@pytest.mark.parametrize("generator", [two_electrode, miller_ota], ids=lambda g: g.name)
def test_results_hold_with_gmin_and_abstol_ten_times_smaller(generator, tmp_path):
    plan, netlist = plan_and_netlist(generator)
    dut, usual = DeviceUnderTest(netlist, spice_text(netlist, "")), Settings()
    tight = replace(usual, gmin_s=usual.gmin_s / 10, abstol_a=usual.abstol_a / 10)
    first, second = (
        measured(plan, dut, tmp_path / n, settings=s) for n, s in (("a", usual), ("b", tight))
    )
    assert second == pytest.approx(first, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("metrics", "verdict"),
    [
        ({"x": 1}, "pass"),
        ({"x": 2}, "pass"),
        ({"x": 0.999}, "fail"),
        ({"x": 2.001}, "fail"),
        ({}, "fail"),
        ({"x": math.nan}, "fail"),
    ],
)
def test_a_limit_includes_its_ends_and_fails_what_is_missing(metrics, verdict):
    assert Limit("x", 1, 2).judge(metrics) is Status(verdict)


def test_infinity_meets_no_limit():
    assert Limit("x", low=1).judge({"x": math.inf}) is Status.FAIL
