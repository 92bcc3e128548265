"""What the flow finds out about a front end of which it knows only the pins."""

import math
from dataclasses import replace

import pytest

from ecg2gds import cells
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows import FrontEndHints, Pins, SimulationError, Status, load_design
from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.benches.net_names import with_flat_names
from ecg2gds.flows.benches.rig import AT_RIGHT_LEG_PIN
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.benches.setup import BenchSetup
from ecg2gds.flows.benches.topology import differential_pairs, must_flow_out, right_leg_nets
from ecg2gds.flows.ecg.records import one_lead
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.formats.spice.writer import spice_text, subcircuit_text
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.pdk.devices import NFET_03V3
from tests.spice_runs import schematic_metrics

RAILS = ("vdd", "vss", "ref")


def surveyed(setup, dut, folder, benches):
    simulator = Simulator(jobs=1)
    survey = setup.survey(dut, simulator, Settings(), folder)
    plan = setup.plan(dut.netlist, survey)
    plan = replace(plan, benches=[make for make in plan.benches if make(dut).name in benches])
    return survey, plan, measure_all(plan, {"only": dut}, simulator, folder)["only"].metrics


def without_hints(name, folder, benches, edit=lambda text: text):
    design = replace(load_design(name), hints=FrontEndHints())
    resolved = ResolvedDesign.of(design, None, StudyOptions())
    netlist = resolved.source.netlist
    dut = DeviceUnderTest(netlist, edit(spice_text(netlist, "")))
    return surveyed(resolved.setup, dut, folder, benches)


@pytest.mark.slow
def test_it_finds_what_the_designer_of_wearable_states(tmp_path):
    benches = ["loops", "right_leg_loop"]
    survey, _, found = without_hints("wearable", tmp_path, benches)
    assert 20 * math.log10(survey.gain) == pytest.approx(43.98, abs=0.2)
    assert survey.band_hz == pytest.approx((0.1, 250), rel=0.1)
    assert not survey.is_inverting
    gates = {probe.gate for probes in survey.loops.values() for probe in probes}
    assert gates == {"first__fn", "first__fp", "second__sumn", AT_RIGHT_LEG_PIN.gate}
    assert found == pytest.approx(schematic_metrics("wearable", benches), abs=1)


@pytest.mark.slow
def test_it_finds_the_leaky_nets_and_the_current_reuse_loop_of_micropower(tmp_path):
    survey, _, found = without_hints("micropower", tmp_path, ["right_leg_loop"])
    assert {"first__sumn", "first__sump", "first__feedback__joint"} <= set(survey.teraohm_nets)
    (probe,) = next(p for p in survey.loops.values() if p[0].gate == "first__sumn")
    assert len(probe.channel_nets) == 2
    stated = schematic_metrics("micropower", ["right_leg_loop"])
    assert found["right_leg_margin_deg"] == pytest.approx(stated["right_leg_margin_deg"], abs=1)


def test_an_unstable_loop_that_nobody_named_fails(tmp_path):
    def without_miller_capacitor(text):
        kept = [line for line in text.splitlines() if "second__ota__cc" not in line]
        assert len(kept) < len(text.splitlines())
        return "\n".join(kept)

    _, plan, found = without_hints("three_opamp", tmp_path, ["loops"], without_miller_capacitor)
    assert plan.spec.limit_on("loop_margin_deg").judge(found) is Status.FAIL


def fully_differential(second_pole_hz):
    """A pair and ideal gain with two poles, in resistive feedback that gives a gain of 9."""
    ports = ("a", "b", "outp", "outn", "vdd", "vss")
    pair = [Device(s, NFET_03V3, (f"d{s}", f"g{s}", "tail", "vss"), 10, 1) for s in "ab"]
    tail = Device("tail", NFET_03V3, ("tail", "vdd", "vss", "vss"), 0.5, 8)
    netlist = Netlist("ideal", ports, (*pair, tail))
    around = [
        *(f"rd{s} vdd d{s} 100k" for s in "ab"),
        "e1 x vss da db 1000",
        "r1 x y 1",
        f"c1 y vss {1 / (2 * math.pi)}",
        "e2 z vss y vss 1",
        "r2 z w 1",
        f"c2 w vss {1 / (2 * math.pi * second_pole_hz)}",
        "bp outp vss v=1.65-v(w)/2",
        "bn outn vss v=1.65+v(w)/2",
        *("ria a ga 10meg", "rfa ga outn 90meg", "rib b gb 10meg", "rfb gb outp 90meg"),
    ]
    text = spice_text(netlist, "").replace(".ends", "\n".join([*around, ".ends"]))
    pins = Pins(electrodes="a b", output="outp", negative_output="outn").resolved(ports)
    setup = BenchSetup(3.3, pins, FrontEndHints(), (), (), Spec(()), (), {"": one_lead(None)})
    return setup, DeviceUnderTest(netlist, text)


def test_a_differential_output_and_its_loop(tmp_path):
    benches = ["operating_point", "response", "loops"]
    survey, _, wide = surveyed(*fully_differential(1e9), tmp_path / "wide", benches)
    assert survey.gain == pytest.approx(9, rel=0.02)
    assert wide["output_dc_v"] == pytest.approx(0, abs=1e-3)
    (probes,) = survey.loops.values()
    assert [probe.sign for probe in probes] == [1, -1]
    assert wide["loop_margin_deg"] == pytest.approx(90, abs=2)

    # With one pole, the closed loop's corner is the loop's unity-gain frequency. A second pole
    # at that frequency leaves a margin of 51.8°.
    narrow = surveyed(*fully_differential(wide["f_high_hz"]), tmp_path / "narrow", benches)[2]
    assert narrow["loop_margin_deg"] == pytest.approx(51.8, abs=2)


def ideal_front_end(ports, pins, *lines):
    text = subcircuit_text("ideal", ports, lines, "")
    leads = {"": one_lead(None)}
    setup = BenchSetup(3.3, pins.resolved(ports), FrontEndHints(), (), (), Spec(()), (), leads)
    return setup, DeviceUnderTest(Netlist("ideal", ports, ()), text)


@pytest.mark.parametrize(("high_hz", "verdict"), [(100, Status.PASS), (8, Status.FAIL)])
def test_too_narrow_a_band_is_not_judged_against_itself(tmp_path, high_hz, verdict):
    low_pass = ideal_front_end(
        ("p", "n", "out", "vdd", "vss"),
        Pins(electrodes="p n"),
        "b1 x vss v=1.65+100*v(p,n)",
        "rin p n 1t",
        "r1 x out 1",
        f"c1 out vss {1 / (2 * math.pi * high_hz)}",
    )
    _, plan, found = surveyed(*low_pass, tmp_path, ["response", "ecg"])
    assert plan.spec.limit_on("ecg_correlation").judge(found) is verdict


def test_each_pin_gets_what_its_role_says_and_its_current_counts(tmp_path):
    pins = Pins(
        electrodes="p n",
        output="body",  # the name of a node of the benches
        supply=["v1", "v2"],
        ground="low",
        reference="cm",
        reference_v=1,
        input_v=0.7,
        bias_ua={"i1": 3, "i2": -5},
        held_v={"en": 3.3, "vb": 0.5},
        unconnected="probe",
        load_pf=1000,
    )
    ports = ("p", "n", "body", "v1", "v2", "low", "cm", "i1", "i2", "en", "vb", "probe")
    front_end = ideal_front_end(
        ports,
        pins,
        *("r1 i1 low 100k", "r2 v2 i2 100k", "r3 en low 1meg", "r4 vb low 1meg", "r5 cm low 1meg"),
        "rin p n 1t",
        "r6 probe vb 1",
        "b1 x low v=10*v(p,n) + v(n) + v(i1) + v(v1,i2)",
        "r7 x body 100k",
    )
    _, _, found = surveyed(*front_end, tmp_path, ["operating_point", "response"])
    assert found["output_dc_v"] == pytest.approx(0.7 + 0.3 + 0.5)
    assert found["supply_current_ua"] == pytest.approx(3 + 5 + 3.3 + 0.5 + 1)
    assert found["f_high_hz"] == pytest.approx(1 / (2 * math.pi * 100e3 * 1e-9), rel=0.02)


def test_results_that_give_no_figure_are_an_error_with_a_folder(tmp_path):
    ports = ("p", "n", "out", "vdd", "vss")
    without_input_current = ideal_front_end(ports, Pins(electrodes="p n"), "e1 out vss p n 9")
    with pytest.raises(SimulationError, match="no figures can be read") as raised:
        surveyed(*without_input_current, tmp_path, [])
    assert (raised.value.folder / "bench.cir").is_file()


def test_only_an_op_amp_with_very_many_wires_has_them_lumped():
    resolved = ResolvedDesign.of(load_design("miller_ota"), None, StudyOptions())
    plans = [resolved.setup.plan(resolved.source.netlist, wire_resistors=n) for n in (500, 30_000)]
    assert [plan.lumping_ohm for plan in plans] == [0, 10]


def test_the_direction_of_a_bias_current():
    def flows_out(generator, pin, **changes):
        return must_flow_out(generator.netlist(**changes), pin, ["vdd"], ["vss"])

    assert flows_out(cells.miller_ota, "bias", polarity="p")
    assert not flows_out(cells.miller_ota, "bias", polarity="n")
    netlist = cells.two_electrode.netlist()
    without_tail = [d for d in netlist.devices if not d.name.startswith("tail")]
    assert must_flow_out(replace(netlist, devices=without_tail), "tail", ["vdd"], ["vss"])
    assert not must_flow_out(netlist, "tail", ["vdd"], ["vss"])


def test_pairs_and_the_right_leg_are_read_off_the_netlist():
    netlist = cells.six_lead.netlist()
    tails = {tail for pair in differential_pairs(netlist, RAILS) for tail in pair.tails}
    op_amps = load_design("six_lead").hints(cells.six_lead.defaults).loops
    assert tails >= {f"{name}/tail".replace("/", "__") for name in op_amps}
    assert not differential_pairs(cells.cascode_mirror.netlist(), RAILS)
    nets = right_leg_nets(netlist, "rl", RAILS, ["lead1", "lead3"])
    assert {"right_leg__drive", "right_leg__ota__tail", "leg_bias"} <= nets
    assert all(net.startswith(("right_leg", "leg_bias")) for net in nets)


def test_flat_names_keep_different_nets_apart():
    nets = ("x1/a", "x1__a", "x1[a]", "x1<a>")
    netlist = Netlist("top", ("x1__a_",), (Device("x1/M[0]_1", NFET_03V3, nets, 1, 1),))
    (flat,) = with_flat_names(Parasitics(netlist, (), (), {}))
    (device,) = flat.netlist.devices
    assert len({*device.nets, *flat.netlist.ports}) == 5
    assert all(name.isidentifier() for name in (device.name, *device.nets))
