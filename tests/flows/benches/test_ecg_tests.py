"""The ECG tests, on an ideal amplifier that passes them and is then broken for each."""

import math
from functools import partial

import pytest
from scipy.constants import Boltzmann

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.benches import ecg_tests
from ecg2gds.flows.benches.bench import DeviceUnderTest, Plan
from ecg2gds.flows.benches.response import response
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.running import measure_all, measure_trial
from ecg2gds.flows.ecg.limits import ECG_TESTS
from ecg2gds.flows.formats.spice.writer import subcircuit_text
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.simulate.simulator import Simulator

PORTS = ("inp", "inn", "out", "rl", "ref", "vdd", "vss")
RIG = Rig(2.0, {port: port for port in PORTS} | {"vss": "0"}, gain=100, band_hz=(0.04, 300))


def amplifier(
    low_hz=0.04,
    high_hz=300,
    range_v=10,
    noise_ohm=1,
    input_ohm=1e12,
    leak_a=0,
    common_gain=1e-3,
    drive_a=1e-4,
    broken="",
):
    lines = (
        f"rin inp inn {input_ohm}",
        f"ileak inp ref {leak_a}",
        f"rnoise inp p {noise_ohm}",
        f"b1 x vss v={range_v}*tanh(v(p,inn)/{range_v}) + {common_gain}*(v(inp)-1)",
        f"chigh x y {1 / (2 * math.pi * low_hz)}",
        "rhigh y vss 1",
        "b2 z vss v=1+100*v(y)",
        "rlow z out 1",
        f"clow out vss {1 / (2 * math.pi * high_hz)}",
        f"bleg rl vss i={drive_a}*tanh(1e-3*((v(inp)+v(inn))/2-1)/{drive_a})",
        "rleg rl ref 1g",
        broken,
    )
    return DeviceUnderTest(Netlist("ideal", PORTS, ()), subcircuit_text("ideal", PORTS, lines, ""))


def measured(folder, **properties):
    dut = amplifier(**properties)
    tests = (
        ecg_tests.small_signal,
        ecg_tests.common_mode,
        ecg_tests.dynamic_range,
        ecg_tests.impulse,
    )
    plan = Plan(tuple(partial(bench, RIG) for bench in (response, *tests)))
    return measure_all(plan, {"only": dut}, Simulator(Ngspice(timeout_s=20)), folder)["only"]


def failed(measurement):
    return {test.name for test in ECG_TESTS if test.judge(measurement.metrics) != "pass"}


def test_the_figures_of_a_known_amplifier(tmp_path):
    found = measured(tmp_path, input_ohm=10e6, common_gain=0.01)
    skin_ohm = 620e3 / (1 + 2j * math.pi * 0.67 * 620e3 * 4.7e-9)
    corner_hz, mains_app = 1 / (2 * math.pi * 51e3 * 47e-9), 2 * 14.142 * 2 * math.pi * 60 * 200e-12
    lead_noise_v = math.sqrt(
        2 * 4 * Boltzmann * 300.15 * 51e3 * corner_hz * math.atan(150 / corner_hz)
    )
    drop_mv = 3 * -math.expm1(-2 * math.pi * 0.04 * 0.1)
    expected = {
        "lead_noise_uvpp": 6.6e6 * lead_noise_v,
        "impedance_loss_percent": 100 * (1 - abs(10e6 / (10e6 + skin_ohm))),
        "upper_drop_percent": 100 * (1 - 1 / math.hypot(1, 0.5)),
        "impulse_shift_mv": drop_mv,
        "impulse_slope_mv_per_s": drop_mv * 2 * math.pi * 0.04,
        # The driver is 1 kΩ, and holds the inputs there whatever its lead's impedance.
        "common_mode_ac_mvpp": mains_app * 1e3 * 0.01 * 1e3,
        "common_mode_mvpp": mains_app * 1e3 * 0.01 * 1e3,
    }
    assert {name: found.metrics[name] for name in expected} == pytest.approx(expected, rel=0.04)
    assert not failed(found)


@pytest.mark.parametrize(
    ("fault", "tests"),
    [
        ({"noise_ohm": 20e6}, {"noise"}),
        ({"range_v": 0.5}, {"range"}),
        ({"input_ohm": 2e6}, {"input impedance"}),
        ({"common_gain": 1.5}, {"common mode"}),
        ({"high_hz": 140}, {"response"}),
        ({"low_hz": 0.06}, {"impulse"}),
        ({"low_hz": 0.4}, {"impulse", "response"}),
        ({"leak_a": 0.2e-6}, {"DC lead current"}),
    ],
)
def test_each_fault_fails_its_own_test(fault, tests, tmp_path):
    assert failed(measured(tmp_path, **fault)) == tests


def test_only_the_transient_sees_a_driver_that_is_too_weak(tmp_path):
    found = measured(tmp_path, drive_a=0.5e-6, common_gain=0)
    assert found.metrics["common_mode_ac_mvpp"] < 1e-3
    assert found.metrics["common_mode_headroom_v"] < 0
    assert failed(found) == {"common mode"}


@pytest.mark.parametrize(
    ("broken", "cycles"),
    [
        ("", 2.5),
        # The output creeps away while the inputs swing, as behind a rectifying junction.
        ("bdrift vss y i=3e4*(v(inp)-1)**2", 5),
    ],
    ids=["steady", "drifting"],
)
def test_a_die_takes_the_short_mains_run_only_if_it_ends_steady(broken, cycles, tmp_path):
    plan = Plan((partial(response, RIG), partial(ecg_tests.common_mode, RIG)))
    dut, simulator = amplifier(common_gain=0.01, broken=broken), Simulator(Ngspice(timeout_s=20))
    full = measure_all(plan, {"only": dut}, simulator, tmp_path)["only"]
    trial = measure_trial(plan, dut, simulator, Settings(), {})
    assert trial.metrics == pytest.approx(full.metrics, rel=0.02)
    time_ms, _ = trial.charts[-1].curves["inp"]
    assert time_ms[-1] == pytest.approx(cycles / 60 * 1e3, rel=1e-3)


def test_a_test_with_no_solution_fails_and_leaves_the_others(tmp_path):
    found = measured(
        tmp_path, broken="bx w vss v=abs(v(inp,inn)-0.3) < 0.01 ? (v(w) < 0.5 ? 1 : 0) : 0"
    )
    assert failed(found) == {"range"}
    assert "did not converge" in found.errors["ecg_range"]
