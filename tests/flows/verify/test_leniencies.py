"""Each place where LVS is lenient, with a design that tries to get through it."""

import pytest

from ecg2gds.flows import InputError, Status
from ecg2gds.pdk import layers
from tests.boards import INVERTER, INVERTER_PORTS, Board, lvs_of, subckt


def inverter():
    return Board().inverter().finish(*INVERTER_PORTS)


def with_resistor():
    return Board().inverter().resistor("a", "y").finish(*INVERTER_PORTS)


RESISTOR = f"{INVERTER}\nX1 a y vss ppolyf_u r_width=1u r_length=10u"


@pytest.mark.parametrize("shift", [(0.2, 0), (0.2, 0.2)])
def test_a_via_that_only_touches_its_metal_is_no_pass(shift, tmp_path):
    board = inverter()
    via = board.boxes(layers.VIA1)[1]
    board.erase(layers.VIA1, via).add(layers.VIA1, via.moved(*shift))
    assert "only touches the edge" in lvs_of(tmp_path, board, subckt(INVERTER)).unchecked[0]


@pytest.mark.parametrize(
    ("layer", "box", "words"),
    [
        (layers.PPLUS, (2.6, -1, 3.1, 2), "a transistor at (2.85, 0.5)"),
        (layers.ESD, (1, -1, 4.2, 2), "a transistor at (2.85, 0.5)"),
        (layers.POLY2.fill, (3.8, -1, 3.9, 2), "fill that makes a transistor"),
        (layers.CONTACT, (17, 0.4, 17.2, 0.6), "a contact on a resistor's body"),
    ],
)
def test_a_shape_that_changes_a_device_is_no_pass(layer, box, words, tmp_path):
    assert lvs_of(tmp_path, with_resistor(), subckt(RESISTOR)).status is Status.PASS
    result = lvs_of(tmp_path, with_resistor().add(layer, *box), subckt(RESISTOR))
    assert words in result.unchecked[0]


def test_a_via_on_a_metal_resistor_is_no_pass(tmp_path):
    board = inverter().add(layers.METAL1, -9, 0, -1, 1).add(layers.METAL_RES[0], -8, 0, -2, 1)
    result = lvs_of(tmp_path, board.add(layers.VIA1, -5, 0.4, -4.8, 0.6), subckt(INVERTER))
    assert "a via on a metal resistor's body" in result.unchecked[0]


@pytest.mark.parametrize("ground", ["0", "vss!"])
def test_global_nets_without_labels_cannot_hide_crossed_supplies(ground, tmp_path):
    netlist = subckt(INVERTER.replace("vdd", "vdd!").replace("vss", ground), ("a", "y"))
    assert lvs_of(tmp_path, inverter(), netlist).status is Status.PASS
    crossed = lvs_of(tmp_path, inverter().swap_labels("vdd", "vss"), netlist)
    assert "a supply and a ground" in crossed.faults[0]


def test_a_multiplier_after_a_comma_or_in_brackets_is_seen(tmp_path):
    comma = subckt(INVERTER.replace("l=0.5u", "l=0.5u ad=1p,m=2", 1))
    assert lvs_of(tmp_path, inverter(), comma).status is Status.FAIL
    with pytest.raises(InputError, match="cannot compute"):
        lvs_of(tmp_path, inverter(), subckt(INVERTER.replace("l=0.5u", "l=0.5u ad=1p (m=2)", 1)))


@pytest.mark.parametrize("line", ["R1 a q tc1=0", "V1 a q ac 0", "V1 a q sin(0 1 1k)"])
def test_only_a_value_of_zero_makes_a_link(line, tmp_path):
    netlist = subckt(f"{INVERTER.replace('y a vss', 'y q vss')}\n{line}")
    assert lvs_of(tmp_path, inverter(), netlist).status is Status.INCOMPLETE


@pytest.mark.parametrize(
    ("inner", "status"),
    [
        ("nfet_03v3 w=w l=l m=m", Status.PASS),
        ("nfet_03v3 w=w l=l m=2", Status.INCOMPLETE),
        ("nfet_06v0 w=w l=l", Status.INCOMPLETE),
    ],
)
def test_a_subcircuit_cannot_hide_behind_a_foundry_name(inner, status, tmp_path):
    own = subckt(f"M0 d g s b {inner}", ("d", "g", "s", "b"), "nfet_03v3")
    assert lvs_of(tmp_path, inverter(), own + subckt(INVERTER)).status is status


def test_an_inner_net_is_not_a_top_net_of_the_same_flat_name(tmp_path):
    body = f"{INVERTER}\nX1 a vss half\nX2 x1/n y vss ppolyf_u w=1u l=5u"
    half = subckt("X1 a n vss ppolyf_u w=1u l=5u", ("a", "vss"), "half")
    assert lvs_of(tmp_path, with_resistor(), half + subckt(body)).status is Status.FAIL


@pytest.mark.parametrize(
    ("board", "netlist", "words"),
    [
        (Board().diffusion("n", "a", 9, 5).inverter(), INVERTER, "is a diode on a"),
        (Board().inverter(), INVERTER.replace("l=0.5u", "l=0.5u nf=2"), "number of fingers"),
        (Board().inverter(), INVERTER.replace("l=0.5u", "l=0.5u nf=n"), "nf=n, which is left out"),
        (Board().inverter(thick=True), INVERTER.replace("03v3", "05v0"), "another voltage"),
        (
            Board().inverter().mim("a", "y"),
            f"{INVERTER}\nX1 a y cap_mim_2f0fF w=1u l=25u",
            "their edges make another value",
        ),
        (
            Board().diffusion("p", None).mos("n", "y", "a", "vss").pfet("y", "a", "vdd", "vdd"),
            INVERTER.replace("vss vss", "vss 0"),
            "the substrate has no wired tap",
        ),
    ],
    ids=["bare diffusion", "fingers", "unknown nf", "5 V form", "MIM shape", "no tap"],
)
def test_what_is_let_through_is_said(board, netlist, words, tmp_path):
    result = lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(netlist))
    assert result.status is Status.PASS
    assert any(words in note for note in result.notes), result.notes


def rings(*lengths):
    """The ends of devices in rings, in which every net looks like every other."""
    return [
        (f"r{ring}_{index}", f"r{ring}_{(index + 1) % length}")
        for ring, length in enumerate(lengths)
        for index in range(length)
    ]


@pytest.mark.parametrize(("listed", "status"), [((6, 3, 3), Status.PASS), ((4, 4, 4), Status.FAIL)])
def test_circuits_that_look_alike_from_every_net_are_told_apart(listed, status, tmp_path):
    board = Board().inverter()
    for first, second in rings(3, 3, 6):
        board.mim(first, second).mim(first, "hub", side=6)
    lines = [INVERTER]
    for first, second in rings(*listed):
        lines.append(f"X{first} {first} {second} cap_mim_2f0fF w=5u l=5u")
        lines.append(f"X{first}h {first} hub cap_mim_2f0fF w=6u l=6u")
    result = lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt("\n".join(lines)))
    assert result.status is status


def test_a_device_that_taps_a_resistor_chain_is_named_alone(tmp_path):
    board = Board().inverter().resistor("a", "tap").resistor("tap", "y").finish(*INVERTER_PORTS)
    lines = (
        "X1 a tap vss ppolyf_u w=1u l=10u\nX2 tap y vss ppolyf_u w=1u l=10u",
        "X3 tap a vss vss nfet_03v3 w=3u l=1u",
    )
    (fault,) = lvs_of(tmp_path, board, subckt("\n".join((INVERTER, *lines)))).faults
    assert fault.startswith("X3 (3 × 1 µm nfet_03v3")
