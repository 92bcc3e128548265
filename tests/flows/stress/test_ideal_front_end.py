"""The stress tests of front ends, on an ideal amplifier whose figures are known by hand."""

import math
from functools import partial

import numpy as np
import pytest

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows import Limit
from ecg2gds.flows.benches import ecg_tests
from ecg2gds.flows.benches.bench import DeviceUnderTest, Plan
from ecg2gds.flows.benches.noise import noise
from ecg2gds.flows.benches.operating_point import operating_point
from ecg2gds.flows.benches.response import response
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.running import measure_trial
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.formats.spice.writer import subcircuit_text
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.stress.cable import cable_test
from ecg2gds.flows.stress.flicker import flicker_test
from ecg2gds.flows.stress.leakage import leakage_test
from ecg2gds.flows.stress.load import load_test
from ecg2gds.flows.stress.recovery import bump_test, power_on_test
from ecg2gds.flows.stress.testbed import Testbed
from ecg2gds.pdk.devices import MIM_CAPACITOR

PORTS = ("inp", "inn", "out", "rl", "ref", "vdd", "vss")
RIG = Rig(2.0, {port: port for port in PORTS} | {"vss": "0"}, gain=100, band_hz=(0.5, 300))


def bed_of(
    folder, low_hz=0.5, high_pass_ohm=1e6, output_ohm=1, leg_hz=100, limits=(), extra=(), added=""
):
    """A high-pass on the net `held`, a gain of 100, and an integrator that drives the leg."""
    lines = (
        "rin inp inn 1e12",
        f"b1 x vss v=v(inp,inn){added}",
        f"chigh x held {1 / (2 * math.pi * low_hz * high_pass_ohm)}",
        f"rhigh held vss {high_pass_ohm} noisy=0",
        "b2 z vss v=v(ref)+100*v(held)",
        "rlow z low 1",
        f"clow low vss {1 / (2 * math.pi * 300)}",
        "e2 buffered vss low vss 1",
        f"rout buffered out {output_ohm}",
        "bleg sum vss i=(v(inp)+v(inn))/2-v(ref)",
        f"cleg sum vss {1 / (2 * math.pi * leg_hz)}",
        "rleg sum vss 1e5",
        "bdrive drive vss v=v(ref)+v(sum)",
        "rdrive drive rl 1",
        *extra,
    )
    netlist = Netlist("ideal", PORTS, (Device("c1", MIM_CAPACITOR, ("held", "vss"), 5, 5),))
    dut = DeviceUnderTest(netlist, subcircuit_text("ideal", PORTS, lines, ""))
    benches = (operating_point, response, noise, ecg_tests.small_signal)
    plan = Plan(
        tuple(partial(bench, RIG) for bench in benches),
        Spec(tuple(limits)),
        at_rest=partial(RIG.driven, "at rest"),
    )
    simulator = Simulator()
    typical = measure_trial(plan, dut, simulator, Settings(), {})
    extracted = Parasitics(netlist, (), (), {}, positions_um={"c1": (3.0, 4.0)})
    return Testbed(
        lambda _: plan, lambda _: RIG, extracted, dut, simulator, Settings(), typical, folder, None
    )


@pytest.mark.parametrize(
    ("ohm", "limits", "allowed_v", "status"),
    [
        (1e10, [], 0.5, "fail"),
        (1e8, [], 0.5, "pass"),
        (1e8, [Limit("output_dc_v", 0.95, 1.2)], 0.05, "fail"),
    ],
)
def test_the_least_leak_is_the_allowed_shift_over_the_transfer(
    ohm, limits, allowed_v, status, tmp_path
):
    test = leakage_test(bed_of(tmp_path, high_pass_ohm=ohm, limits=limits))
    least_pa = allowed_v / (100 * ohm) * 1e12
    assert least_pa * 0.999 <= test.metrics["least_leakage_pa"] <= least_pa * 1.051
    assert test.status == status
    assert "held" in test.summary
    assert "output_dc_v" in test.summary
    (mark,) = test.marks
    assert (mark.x_um, mark.y_um, mark.fails) == (3, 4, status == "fail")


def test_a_transient_says_how_soon_a_leak_does_its_harm(tmp_path):
    test = leakage_test(bed_of(tmp_path, low_hz=0.01, high_pass_ohm=1e10))
    time_s, output_v = next(iter(test.charts[0].curves.values()))
    final_shift_v = abs(output_v[-1] - 1)
    leaves_s = -math.log(1 - 0.5 / final_shift_v) / (2 * math.pi * 0.01)
    assert time_s[np.abs(output_v - 1) > 0.5][0] == pytest.approx(leaves_s, abs=1.5)
    assert any("leaves its limit" in line for line in test.details)


def test_a_leak_on_an_input_pin_flows_through_the_skin(tmp_path):
    # A DC path with a gain of 10 × 100 beside the high-pass: 0.5 nA through 1 MΩ gives 0.5 V.
    path = ["gslow vss slow inp inn 10", "rslow slow vss 1", "cslow slow vss 1"]
    test = leakage_test(bed_of(tmp_path, extra=[*path, "gadd vss held slow vss 1e-6"]))
    assert test.metrics["least_pin_leakage_na"] == pytest.approx(0.5, rel=0.06)
    assert test.status == "fail"
    assert "the pin in" in test.summary


def test_a_limit_that_is_missed_with_no_leak_fails_the_test(tmp_path):
    test = leakage_test(bed_of(tmp_path, limits=[Limit("gain_db", low=45)]))
    assert test.status == "fail"
    assert test.summary.startswith("Even with no leak, gain_db")


def test_worst_case_flicker_fails_an_amplifier_that_passes_without_it(tmp_path):
    transistor = [
        "ibias vdd gate 100n",
        "xm gate gate vss vss nfet_03v3 w=30u l=2u",
        "enoise noise vss gate vss 1",
    ]
    bed = bed_of(tmp_path, low_hz=0.01, extra=transistor, added="+v(noise)/2")
    test = flicker_test(bed)
    assert bed.typical.metrics["lead_noise_uvpp"] < 30
    assert test.status == "fail"
    # The foundry's file has 3.2e41 and 3.5e42 for the flicker power, and white noise adds to both.
    ratio = test.metrics["worst_flicker_noise_uvrms"] / bed.typical.metrics["noise_uvrms"]
    assert 2.5 < ratio < math.sqrt(3.5e42 / 3.2e41)
    assert flicker_test(bed_of(tmp_path)).status == "pass"


def margin_by_hand_deg(leg_hz, series_ohm, cable_f):
    s = 2j * np.pi * np.geomspace(1, 1e7, 100_000)
    lead_ohm = 1e6 / (1 + s * 1e6 * 50e-9) + 2e3 + series_ohm
    to_input = 1 / (1 + s * cable_f * lead_ohm)
    body_siemens = s * 200e-12 + 2 * s * cable_f * to_input
    loop = 2 * np.pi * leg_hz / s / (1 + lead_ohm * body_siemens) * to_input
    return 180 + np.degrees(np.unwrap(np.angle(loop)))[np.argmax(np.abs(loop) < 1)]


@pytest.mark.parametrize(("leg_hz", "status"), [(200, "pass"), (2000, "fail")])
def test_the_margin_on_a_cable_is_that_of_the_ladder(leg_hz, status, tmp_path):
    test = cable_test(bed_of(tmp_path, leg_hz=leg_hz))
    expected_deg = margin_by_hand_deg(leg_hz, 100e3, 1e-9)
    assert test.metrics["cable_margin_deg"] == pytest.approx(expected_deg, abs=0.5)
    assert test.status == status


@pytest.mark.parametrize(("output_ohm", "status"), [(50e3, "pass"), (200e3, "fail")])
def test_a_load_divides_the_gain(output_ohm, status, tmp_path):
    bed = bed_of(tmp_path, output_ohm=output_ohm)
    test = load_test(bed)
    loss_db = 20 * math.log10(1 + output_ohm / 1e6)
    expected_db = bed.typical.metrics["gain_db"] - loss_db
    assert test.metrics["loaded_gain_db"] == pytest.approx(expected_db, abs=0.01)
    assert test.status == status


@pytest.mark.parametrize(
    ("low_hz", "statuses"),
    [(2, ("pass", "pass")), (0.5, ("pass", "fail")), (0.1, ("fail", "fail"))],
)
def test_a_high_pass_recovers_along_its_exponential(low_hz, statuses, tmp_path):
    bed = bed_of(tmp_path, low_hz=low_hz)
    power_on, bump = power_on_test(bed), bump_test(bed)
    assert (power_on.status, bump.status) == statuses
    # The baseline must be within 9 mV, to clear the rails, and move under 1 mV in 0.1 s.
    tau_s = 1 / (2 * math.pi * low_hz)
    usable_mv = min(9, 1 / -math.expm1(-0.1 / tau_s))
    after_overload_mv = 1000 * -math.expm1(-0.2 / tau_s)
    startup_s = tau_s * math.log(300 / usable_mv)
    recovery_s = tau_s * math.log(max(300, after_overload_mv) / usable_mv)
    assert power_on.metrics["startup_s"] == pytest.approx(startup_s, rel=0.12)
    assert bump.metrics["recovery_s"] == pytest.approx(recovery_s, rel=0.12)


def test_an_amplifier_that_an_offset_switches_off_never_recovers(tmp_path):
    test = bump_test(bed_of(tmp_path, low_hz=5, added="*0+0.2*tanh(v(inp,inn)/0.2)"))
    assert test.status == "fail"
    assert math.isnan(test.metrics["recovery_s"])
    assert "300 mV, the trace does not become usable" in test.summary


def test_an_output_that_rests_but_stays_muted_is_not_usable(tmp_path):
    muting = [
        "bsense vss mute i=abs(v(inp,inn)) > 0.9 ? 100 : 0",
        "rmute mute vss 1",
        "cmute mute vss 1",
        "bmute held vss i=v(mute) > 1 ? v(held) : 0",
    ]
    test = bump_test(bed_of(tmp_path, low_hz=5, extra=muting))
    assert test.status == "fail"
    assert "overload" in test.summary
