"""No parameter is dropped in silence, and a device may be given by its value."""

import pytest

from ecg2gds.flows import InputError, Status
from ecg2gds.pdk.devices import MIM_CAPACITOR, MODELS
from ecg2gds.pdk.values import RESISTIVITIES, nominal_values
from tests.boards import INVERTER, INVERTER_PORTS, Board, lvs_of, subckt
from tests.spice_runs import capacitance_f, current_a

NMOS = "XN y a vss vss nfet_03v3 w=1u l=0.5u"


@pytest.fixture
def with_nmos(tmp_path):
    def compare(line, further=""):
        netlist = subckt(INVERTER.replace(NMOS, line)) + further
        return lvs_of(tmp_path, Board().inverter().finish(*INVERTER_PORTS), netlist)

    return compare


@pytest.mark.parametrize(
    "words",
    ["mult=2", "ng=4", "wf=3u", "s=2", "area=2", "r_width=2u", "w=2u", "m=1 m=2", "$m=3 m=1"],
)
def test_an_unknown_parameter_is_no_pass(words, with_nmos):
    result = with_nmos(f"{NMOS} {words}")
    assert result.status is Status.INCOMPLETE
    assert "is not understood" in result.unchecked[0]


def test_a_bare_number_is_no_pass(with_nmos):
    assert with_nmos(NMOS.replace("03v3", "03v3 2")).status is Status.INCOMPLETE


@pytest.mark.parametrize("words", ["mult=1", "par=4"])
def test_a_parameter_that_changes_no_size_is_a_note(words, with_nmos):
    result = with_nmos(f"{NMOS} {words}")
    assert result.status is Status.PASS
    assert words in result.notes[0]


def test_the_parameters_that_xschem_and_cdl_write_need_no_remark(with_nmos):
    result = with_nmos(f"{NMOS} nf=1 ad=1p as=1p pd=1u ps=1u nrd=1 nrs=1 sa=0 sb=0 sd=0 par=1 $X=5")
    assert (result.status, result.notes) == (Status.PASS, ())


@pytest.mark.parametrize(
    ("arguments", "defaults", "status"),
    [
        ("mult=2", "", Status.INCOMPLETE),
        ("w=2u", "", Status.INCOMPLETE),
        ("m=2", "m=1", Status.INCOMPLETE),
        ("m=2", "", Status.FAIL),
        ("corner=2", "corner=1", Status.PASS),
    ],
)
def test_an_argument_that_a_subcircuit_does_not_use(arguments, defaults, status, with_nmos):
    cell = subckt(NMOS, ("y", "a", "vss", defaults), "cell")
    result = with_nmos(f"X1 y a vss cell {arguments}", cell)
    assert result.status is status
    assert result.faults or result.notes


def test_an_incomplete_lists_every_cause_with_its_remedy(with_nmos):
    lines = ("R1 a y 1k", "R2 a y 2k", "V1 a y 1", "X1 a y absent", "X2 a y cap_mim_1f0fF w=1 l=1")
    causes = with_nmos("\n".join((f"{NMOS} mult=2", *lines))).unchecked
    assert len(causes) == 5
    assert all(". " in cause for cause in causes)
    assert any("(and 1 more) is an ideal resistor" in cause for cause in causes)


def test_every_missing_include_is_named_and_a_users_design_file_is_read(with_nmos):
    with pytest.raises(InputError, match=r"one\.spice does not exist.*my_design\.spice does not"):
        with_nmos(NMOS, ".include one.spice\n.include my_design.spice")


@pytest.mark.parametrize(("fingers", "status"), [(200, Status.PASS), (199, Status.FAIL)])
@pytest.mark.parametrize("listed", ["w=100u nf=200", "w=100u"])
def test_rounding_never_hides_a_finger(fingers, status, listed, tmp_path):
    board = Board().diffusion("p", "vss")
    for _ in range(fingers):
        board.mos("n", "y", "a", "vss", w=0.5)
    netlist = subckt(f"X1 y a vss vss nfet_03v3 l=0.5u {listed}")
    assert lvs_of(tmp_path, board.finish(*INVERTER_PORTS), netlist).status is status


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        ("R1 a y vss 7000 ppolyf_u", Status.PASS),
        ("R1 a y 7k $[ppolyf_u] $SUB=vss", Status.PASS),
        ("R1 a y vss ppolyf_u 7.63k", Status.PASS),  # as the foundry's model has it
        ("XR1 a y vss ppolyf_u r=14k m=2", Status.PASS),
        ("R1 a m vss 1k ppolyf_u\nR2 m y vss 6k ppolyf_u", Status.PASS),
        ("R1 a y vss 3500 ppolyf_u", Status.FAIL),
        ("R1 a y vss 7.2k ppolyf_u", Status.FAIL),
        ("R1 a y vss 7000 npolyf_u", Status.FAIL),
    ],
)
def test_a_resistor_given_by_its_value(lines, status, tmp_path):
    board = Board().inverter().resistor("a", "mid").resistor("mid", "y")
    result = lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(f"{INVERTER}\n{lines}"))
    assert result.status is status, result.faults


@pytest.mark.parametrize(("value", "faults"), [("50f", 0), ("54.5f", 0), ("100f", 1)])
def test_a_capacitor_given_by_its_value(value, faults, tmp_path):
    board = Board().inverter().mim("a", "y").finish(*INVERTER_PORTS)
    result = lvs_of(tmp_path, board, subckt(f"{INVERTER}\nC1 a y {value} cap_mim_2f0fF"))
    assert [difference.kind for difference in result.differences] == ["size"] * faults


def test_a_value_that_contradicts_the_size_is_a_note(tmp_path):
    board = Board().inverter().resistor("a", "y").finish(*INVERTER_PORTS)
    netlist = subckt(f"{INVERTER}\nR1 a y vss 9k ppolyf_u w=1u l=10u")
    assert "r=9k, that its size does not give" in lvs_of(tmp_path, board, netlist).notes[0]


# The package's models have no rm4, which is the same metal as rm1 to rm3.
@pytest.mark.parametrize("name", sorted(RESISTIVITIES.keys() - {"rm4"}))
def test_a_resistors_value_is_that_of_the_foundrys_model(name):
    model = MODELS[name]
    nets = " ".join(("a", "0", "0")[: len(model.terminals)])
    line = f"x1 {nets} {name} r_width=2u r_length=5u"
    volts = 0.01
    simulated_ohm = volts / current_a(line, volts, further_models=frozenset({model}))
    assert nominal_values(model, 2, 5)[1] == pytest.approx(simulated_ohm, rel=0.009)


def test_a_mims_value_is_that_of_the_foundrys_model():
    simulated_f = capacitance_f("x1 a 0 cap_mim_2f0fF c_width=5u c_length=8u")
    assert nominal_values(MIM_CAPACITOR, 5, 8)[1] == pytest.approx(simulated_f, rel=0.009, abs=0)
