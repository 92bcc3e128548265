"""Faults that the layout and the netlist share. A certain one fails; a doubtful one is a note."""

import pytest

from ecg2gds.flows import Status
from ecg2gds.flows.formats.supply_names import is_ground_name, is_supply_name, volts_in_name
from ecg2gds.pdk.layers import DNWELL, LVPWELL, NWELL
from tests.boards import INVERTER, INVERTER_PORTS, Board, lvs_of, subckt


@pytest.fixture
def beside_an_inverter(tmp_path):
    def compare(board, lines="", ports=(), **options):
        ports = (*INVERTER_PORTS, *ports)
        netlist = subckt(f"{INVERTER}\n{lines}", ports)
        return lvs_of(tmp_path, board.inverter().finish(*ports), netlist, **options)

    return compare


def assert_fault(result, words):
    assert result.status is Status.FAIL
    assert {difference.kind for difference in result.differences} == {"electrical"}
    assert words in result.faults[0]


def assert_note(result, words):
    assert result.status is Status.PASS, result.faults
    assert any(words in note for note in result.notes), result.notes


def junction(kind, anode, cathode, board=None):
    board = board or Board()
    if kind == "P+ in Nwell":
        with board.well(NWELL):
            return board.diffusion("p", anode).diffusion("n", cathode)
    with board.well(DNWELL):
        board.diffusion("n", cathode if kind == "P-well in deep well" else "vdd")
        with board.well(LVPWELL):
            board.diffusion("p", anode)
            if kind == "N+ in P-well":
                board.diffusion("n", cathode)
    return board


@pytest.mark.parametrize("kind", ["P+ in Nwell", "N+ in P-well", "P-well in deep well"])
def test_a_junction_between_the_supplies(kind, beside_an_inverter):
    reverse = beside_an_inverter(junction(kind, "vss", "vdd"))
    assert (reverse.status, reverse.notes) == (Status.PASS, ())
    assert_fault(beside_an_inverter(junction(kind, "vdd", "vss")), "is forward biased")


def test_a_diode_that_the_netlist_has_the_wrong_way_too(beside_an_inverter):
    board = Board()
    with board.well(NWELL):
        board.diode("p", "vdd").diffusion("n", "vss")
    result = beside_an_inverter(board, "D1 vdd vss diode_pd2nw_03v3 area=0.36p")
    assert_fault(result, "from vdd to vss, is forward biased")


def test_a_junction_between_two_supplies_needs_their_voltages(beside_an_inverter):
    def result(**options):
        board = Board().pfet("y", "a", "vddh", "vdd", w=2, thick=True)
        return beside_an_inverter(
            board, "X1 y a vddh vdd pfet_06v0 w=2u l=0.5u", ["vddh"], **options
        )

    assert_note(result(), "conducts whenever vddh is a diode's drop above vdd")
    assert_fault(result(supplies={"vddh": 5, "vdd": 3.3}), "forward biased by 1.7 V")
    safe = result(supplies={"vddh": 3, "vdd": 3.3})
    assert (safe.status, safe.notes) == (Status.PASS, ())


def test_two_junctions_in_series(beside_an_inverter):
    def result(**options):
        board = junction("P+ in Nwell", "mid", "vss", junction("P+ in Nwell", "vdd", "mid"))
        return beside_an_inverter(board, **options)

    assert_note(result(), "2 junctions in series")
    assert_fault(result(supplies={"vdd": 3.3}), "2 junctions in series")


def test_a_floating_gate(beside_an_inverter):
    gated = "X1 y open vss vss nfet_03v3 w=2u l=0.5u"
    assert_fault(beside_an_inverter(Board().mos("n", "y", "open", "vss", w=2), gated), "X1 at")
    coupled = Board().mos("n", "y", "open", "vss", w=2).mim("open", "a")
    lines = f"{gated}\nX2 open a cap_mim_2f0fF c_width=5u c_length=5u"
    assert_note(beside_an_inverter(coupled, lines), "open has no DC path")
    dummy = Board().mos("n", "vss", "open", "vss", w=2)
    assert_note(beside_an_inverter(dummy, gated.replace("X1 y", "X1 vss")), "floats")


@pytest.mark.parametrize(("far_end", "status"), [("a", Status.PASS), ("nowhere", Status.FAIL)])
def test_a_resistor_drives_a_gate_only_from_something(far_end, status, beside_an_inverter):
    board = Board().mos("n", "y", "gate", "vss", w=2).resistor("gate", far_end)
    lines = "X1 y gate vss vss nfet_03v3 w=2u l=0.5u\n"
    lines += f"X2 gate {far_end} vss ppolyf_u r_width=1u r_length=10u"
    assert beside_an_inverter(board, lines).status is status


@pytest.mark.parametrize("bulk", ["well", "vdd!"])
def test_a_floating_well(bulk, beside_an_inverter):
    board = Board().pfet("y", "a", "vdd", None, w=2)
    result = beside_an_inverter(board, f"X1 y a vdd {bulk} pfet_03v3 w=2u l=0.5u")
    assert_fault(result, "the well of X1 at")


def test_a_floating_well_that_is_no_bulk_is_a_note(beside_an_inverter):
    assert_note(beside_an_inverter(Board().add(NWELL, -9, 0, -5, 4)), "the Nwell at (-7, 2) floats")


@pytest.mark.parametrize(
    ("supply", "bench", "options"),
    [
        ("vdd", "", {"supplies": {"VDD": 5}}),
        ("vdd_5v", "", {}),
        ("vdd", "V1 top 0 dc 5\nV2 bottom 0 0\nX1 in out top bottom top", {}),
        ("vdd", "V1 vdd 0 2.5\nV2 0 vss 2.5", {}),
    ],
)
@pytest.mark.parametrize("thick", [False, True])
def test_thin_oxide_across_five_volts(supply, bench, options, thick, tmp_path):
    ports = ("a", "y", supply, "vss")
    body = INVERTER.replace("vdd", supply).replace("03v3", "06v0" if thick else "03v3")
    board = Board().inverter(vdd=supply, thick=thick).finish(*ports)
    result = lvs_of(tmp_path, board, subckt(body, ports) + bench, **options)
    if thick:
        assert (result.status, result.notes) == (Status.PASS, ())
    else:
        assert_fault(result, "has thin oxide")


def test_thin_oxide_near_five_volts(beside_an_inverter):
    def result(gate, source):
        board = Board().pfet("y", gate, source, "vdd5", w=2)
        line = f"X1 y {gate} {source} vdd5 pfet_03v3 w=2u l=0.5u"
        return beside_an_inverter(board, line, ["vdd5", "b"])

    assert_fault(result("vss", "b"), "is on vdd5 at 5 V and on vss at 0 V")
    board = Board().pfet("b", "a", "vdd5", "vdd5", w=2)
    follower = beside_an_inverter(board, "X1 b a vdd5 vdd5 pfet_03v3 w=2u l=0.5u", ["vdd5", "b"])
    assert_note(follower, "check the voltages on its other terminals")


def test_a_supply_at_its_rating_is_no_fault(beside_an_inverter):
    result = beside_an_inverter(Board(), supplies={"vdd": 3.6})
    assert (result.status, result.notes) == (Status.PASS, ())


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("vdd=5V", 1, "has thin oxide"),
        ("vdd=high", 2, "expected a voltage"),
        ("vdd=nan", 2, "not a finite number"),
        ("vcc=5", 2, "vcc"),
    ],
)
def test_the_supply_option(text, status, words, cli, tmp_path):
    layout = Board().inverter().finish(*INVERTER_PORTS).save(tmp_path / "t.gds")
    (tmp_path / "t.spice").write_text(subckt(INVERTER))
    code, output, errors = cli("lvs", layout, "t.spice", "--supply", text)
    assert code == status
    assert words in output + errors


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        *((name, "supply") for name in ("VDD", "avdd", "vccd1", "VPWR", "VAPWR", "vdd!")),
        *((name, "ground") for name in ("VSS", "0", "GND!", "vssa1", "VGND", "dgnd", "VSUBS")),
        *((name, None) for name in ("vdd_ok", "gnd_sense", "vssen", "out[0]", "vin", "bias_0")),
        *(("vdd_5v", 5), ("VDD3P3", 3.3), ("vcc33", 3.3), ("vdd_1v8", 1.8), ("avdd5v0", 5)),
    ],
)
def test_what_a_pins_name_says(name, meaning):
    role = None
    if is_supply_name(name):
        role = "supply"
    elif is_ground_name(name):
        role = "ground"
    assert (volts_in_name(name) or role) == meaning
