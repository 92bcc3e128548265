"""Each trap of the package's models: present in its own file, and closed in ours."""

import math
import re
from dataclasses import replace

import pytest
from scipy.constants import Boltzmann

from ecg2gds.cells import diode, mim_capacitor, poly_resistor
from ecg2gds.flows import SimulationError
from ecg2gds.flows.formats.spice.writer import simulated_line, spice_text
from ecg2gds.flows.simulate import deck
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.pdk.devices import SIMULATED, Kind
from ecg2gds.pdk.models import Corner
from ecg2gds.pdk.package import package_file
from tests.spice_runs import capacitance_f, current_a, simulate, simulation_of

MOSFETS = [model for model in SIMULATED if model.kind is Kind.MOSFET]
RESISTOR = "xr a 0 0 ppolyf_u_1k r_width=1u r_length=1000u"


@pytest.fixture
def use_package_models(monkeypatch, tmp_path):
    """Call it to make later simulations use the package's own file.

    Its resistors get the current PDK's order of arguments, without which ngspice drops their body.
    """
    shipped = package_file("models/ngspice/sm141064.ngspice")
    models = tmp_path / shipped.name
    models.write_text(re.sub(r"(_body) (l=r_l w=r_w)\n(\+r=.*)", r"\1\n\3 \2", shipped.read_text()))

    switches_off = ".param sw_stat_global=0 sw_stat_mismatch=0"

    def library(corner, *_):
        sections = (
            corner.mos,
            f"res_{corner.resistor}",
            f"mimcap_{corner.capacitor}",
            "diode_typical",
        )
        lines = [f'.include "{shipped.with_name("design.ngspice")}"', switches_off]
        return "\n".join([*lines, *(f".lib '{models}' {section}" for section in sections), ""])

    return lambda: monkeypatch.setattr(deck, "library_text", library)


def diode_connected(name, sizes="w=10u l=1u"):
    return f"x1 a a 0 0 {name} {sizes}" if name[0] == "n" else f"x1 0 0 a a {name} {sizes}"


def noise_v(line):
    lines = ["i1 0 a dc 0 ac 1", line]
    return simulate(lines, "noise v(a) i1 lin 2 1k 2k")["onoise_spectrum"][0]


@pytest.mark.parametrize("corner", ["typical", "ss", "ff", "sf", "fs"])
@pytest.mark.parametrize("model", MOSFETS, ids=lambda model: model.name)
def test_todays_names_are_the_foundrys_transistors(model, corner, use_package_models):
    ours = current_a(diode_connected(model.name), 1.5, corner=Corner(corner))
    use_package_models()
    assert ours > 1e-5
    assert ours == pytest.approx(
        current_a(diode_connected(model.package_name), 1.5, corner=Corner(corner))
    )


@pytest.mark.parametrize(
    "line",
    [
        *(diode_connected(m.name) for m in MOSFETS),
        RESISTOR,
        "x1 a 0 cap_mim_2f0fF c_width=9u c_length=9u",
    ],
)
def test_m_multiplies_every_device(line):
    measure = capacitance_f if "mim" in line else current_a
    assert measure(f"{line} m=4", 1.5) == pytest.approx(4 * measure(line, 1.5), rel=1e-4, abs=0)


def test_the_package_alone_ignores_m(use_package_models):
    use_package_models()
    line = diode_connected("nmos_3p3")
    assert current_a(f"{line} m=4") == pytest.approx(current_a(line))


def test_a_device_wider_than_every_bin_is_binned_by_its_fingers(use_package_models):
    wide = current_a(diode_connected("nfet_03v3", "w=1100u l=1u nf=22"))
    assert wide == pytest.approx(current_a(diode_connected("nfet_03v3", "w=50u l=1u m=22")))
    use_package_models()
    with pytest.raises(SimulationError):
        current_a(diode_connected("nmos_3p3", "w=1100u l=1u nf=22"))


def test_the_poly_resistor_has_thermal_noise(use_package_models):
    ohm = 1 / current_a(RESISTOR)
    assert noise_v(RESISTOR) == pytest.approx(math.sqrt(4 * Boltzmann * 300.15 * ohm), rel=0.002)
    use_package_models()
    assert noise_v(RESISTOR) < 3e-9


@pytest.mark.parametrize("temperature_c", [-40, 27, 125])
@pytest.mark.parametrize("corner", ["typical", "ss", "ff"])
def test_the_noisy_resistor_keeps_value_and_capacitance(corner, temperature_c, use_package_models):
    conditions = {"corner": Corner(resistor=corner), "temperature_c": temperature_c}
    ours = current_a(RESISTOR, **conditions), capacitance_f(RESISTOR, **conditions)
    use_package_models()
    theirs = current_a(RESISTOR, **conditions), capacitance_f(RESISTOR, **conditions)
    assert ours == pytest.approx(theirs, rel=1e-5, abs=0)
    assert ours[1] > 30e-15


@pytest.mark.parametrize("corner", ["typical", "ss", "ff"])
def test_the_mim_is_linear_and_keeps_its_value(corner, use_package_models):
    conditions = {"corner": Corner(capacitor=corner), "temperature_c": 85}
    line = "x1 a 0 {} c_width=20u c_length=20u"
    ours = [capacitance_f(line.format("cap_mim_2f0fF"), volts, **conditions) for volts in (0, 5)]
    use_package_models()
    assert ours[0] == ours[1]
    assert ours[0] == pytest.approx(
        capacitance_f(line.format("mim_2p0fF"), **conditions), rel=1e-4, abs=0
    )


def test_statistical_switches_are_off():
    lines = [
        "v1 a 0 0.7",
        "v2 b 0 0.7",
        "x1 a a 0 0 nfet_03v3 w=1u l=0.3u",
        "x2 b b 0 0 nfet_03v3 w=1u l=0.3u",
    ]
    currents = simulate(lines, "op", "i(v1)", "i(v2)")
    assert currents["v1"][0] == pytest.approx(currents["v2"][0], rel=1e-9, abs=0)


@pytest.mark.parametrize(("model", "least_ohm"), [("pfet_03v3", 4e12), ("pfet_06v0", 1e14)])
def test_gmin_does_not_swamp_a_pseudo_resistor(model, least_ohm):
    pair = f"x1 a m m a {model} w=1u l=5u\nx2 0 m m 0 {model} w=1u l=5u"

    def ohm(**settings):
        return 0.01 / current_a(pair, 0.01, **settings)

    defaults = deck.Settings()
    assert ohm() > least_ohm
    assert ohm(gmin_s=defaults.gmin_s / 10, abstol_a=defaults.abstol_a / 10) == pytest.approx(
        ohm(), rel=0.01
    )
    assert ohm(gmin_s=1e-12) < ohm() / 2


@pytest.mark.parametrize("model", ["diode_nw2ps_03v3", "diode_nw2ps_06v0"])
def test_a_reverse_biased_well_leaks_picoamperes_and_has_capacitance(model):
    well = f"d1 0 a {model} area=1000p pj=130u"
    assert 1e-16 < current_a(well, 3.3) < 1e-9
    assert 50e-15 < capacitance_f(well, 3.3) < 300e-15


def test_parallel_diodes_stay_the_same_from_one_analysis_to_the_next():
    (one,) = diode.netlist().devices
    four = simulated_line(replace(one, nets=("0", "a"), count=4))
    sweep = Analysis("ac lin 1 1k 1k", ("i(v1)",))
    simulation = simulation_of(["v1 a 0 dc 1 ac 1", four], "op")
    results = Simulator().run(replace(simulation, analyses=dict.fromkeys("abc", sweep)))
    found_f = [-result["v1"][0].imag / (2e3 * math.pi) for result in results.values()]
    single_f = capacitance_f(simulated_line(replace(one, nets=("0", "a"))), 1)
    assert found_f == pytest.approx([4 * single_f] * 3, rel=1e-3, abs=0)


def test_the_packages_own_well_diode_breaks_down_at_zero(use_package_models):
    use_package_models()
    assert current_a("d1 0 a nwp_3p3 area=1000p pj=130u", 3.3) > 1


@pytest.mark.parametrize("c_pf", [0.055, 1.26, 20, 75])
def test_a_drawn_capacitor_has_the_value_asked_for(c_pf):
    design = spice_text(mim_capacitor.netlist(c_pf=c_pf), "")
    assert capacitance_f("x1 a 0 mim_capacitor", design=design) * 1e12 == pytest.approx(
        c_pf, rel=0.002
    )


@pytest.mark.parametrize(("r_kohm", "w_um"), [(1.5, 1), (24, 1), (500, 2.5), (20_000, 1)])
def test_a_drawn_resistor_has_the_value_asked_for(r_kohm, w_um):
    design = spice_text(poly_resistor.netlist(r_kohm=r_kohm, w_um=w_um), "")
    amperes = current_a("x1 a 0 0 poly_resistor", design=design, temperature_c=25)
    assert 1e-3 / amperes == pytest.approx(r_kohm, rel=0.004)
