"""Wells and the substrate bias devices. They are no wires, and the substrate is no signal."""

import pytest

from ecg2gds.flows import CheckFailedError, Status, run_extraction
from ecg2gds.pdk.layers import COMP, DNWELL, LVPWELL, LVS_BJT, NPLUS, NWELL
from tests.boards import INVERTER, INVERTER_PORTS, Board, lvs_of, subckt
from tests.flows.verify.test_known_faults import FAULTS


def only_fault(result):
    assert result.status is Status.FAIL
    (fault,) = result.faults
    return fault


PAIR = subckt(
    "XT tail b vdd vdd pfet_03v3 w=1u l=0.5u\n"
    "XA op inp tail tail pfet_03v3 w=1u l=0.5u\n"
    "XB on inn tail tail pfet_03v3 w=1u l=0.5u",
    PAIR_PORTS := ("inp", "inn", "op", "on", "b", "vdd"),
)


def pair(second_source):
    board = Board().pfet("tail", "b", "vdd", "vdd")
    with board.well(NWELL):
        board.diffusion("n", "tail").mos("p", "op", "inp", "tail")
        board.diffusion("n", second_source).mos("p", "on", "inn", second_source)
    return board.finish(*PAIR_PORTS)


def test_an_inner_net_that_only_a_well_joins_is_open(tmp_path):
    assert lvs_of(tmp_path, pair("tail"), PAIR).status is Status.PASS
    fault = only_fault(lvs_of(tmp_path, pair("stray"), PAIR))
    assert fault.startswith("tail is open, and joined only through a well")


@pytest.mark.parametrize("terminal", ["gate", "resistor", "capacitor"])
def test_any_terminal_that_hangs_on_the_substrate_is_open(terminal, tmp_path):
    def result(net):
        board = Board().inverter().diffusion("p", net)
        if terminal == "gate":
            board.mos("n", "y", net, "a", w=2)
        elif terminal == "resistor":
            board.resistor("y", net)
        else:
            board.mim("y", net)
        line = {
            "gate": "X1 y vss a vss nfet_03v3 w=2u l=0.5u",
            "resistor": "X1 y vss vss ppolyf_u r_width=1u r_length=10u",
            "capacitor": "X1 y vss cap_mim_2f0fF c_width=5u c_length=5u",
        }[terminal]
        return lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(f"{INVERTER}\n{line}"))

    assert result("vss").status is Status.PASS
    assert "vss is open, and joined only through the substrate" in only_fault(result("stray"))


def test_a_well_that_is_biased_through_another_well_is_open(tmp_path):
    def result(net):
        board = Board().diffusion("p", "vss").mos("n", "y", "a", "vss")
        with board.well(NWELL):
            board.diffusion("n", "vdd").diffusion("n", net)
        board.pfet("y", "a", "vdd", net)
        return lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(INVERTER))

    assert result("vdd").status is Status.PASS
    assert "vdd is open, and joined only through a well" in only_fault(result("stray"))


def test_a_deep_well_is_no_wire_between_its_nwells(tmp_path):
    def result(net):
        board = Board().diffusion("p", "vss").mos("n", "y", "a", "vss")
        with board.well(DNWELL):
            with board.well(NWELL):
                board.diffusion("n", "vdd")
            board.pfet("y", "a", net, net)
        return lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(INVERTER))

    assert result("vdd").status is Status.PASS
    assert "joined only through a well" in only_fault(result("stray"))


def test_a_guard_ring_without_a_wire_is_harmless_unless_it_is_a_pin(tmp_path):
    def result(*ports, **options):
        board = Board().inverter().diffusion("p", "vss~2").finish(*INVERTER_PORTS, *ports)
        return lvs_of(tmp_path, board, subckt(INVERTER), **options)

    assert result().status is Status.PASS
    assert "joined only through the substrate: its label" in only_fault(result("vss~2"))
    assert result("vss~2", join_labels=True).status is Status.PASS


def test_a_label_on_a_well_is_no_pin_for_a_source(tmp_path):
    board = Board().inverter()
    board.label(NWELL, "vdd", board.x - 2, 7).finish("a", "y", "vss")
    assert "vdd is open" in only_fault(lvs_of(tmp_path, board, subckt(INVERTER)))


@pytest.mark.parametrize("ring", ["vss", "stray"])
def test_a_collector_must_be_wired_at_its_own_ring(ring, tmp_path):
    board = Board().diffusion("p", "vss")
    board.x += 30
    with board.well(NWELL):
        board.diffusion("n", "b")
        board.add(LVS_BJT, board.x, 0, board.x + 5, 5).diffusion("p", "e", 5, 5)
    board.diffusion("p", ring).finish("b", "e", "vss")
    result = lvs_of(tmp_path, board, subckt("X1 vss b e pnp_05p00x05p00", ("b", "e", "vss")))
    assert len(result.faults) == {"vss": 0, "stray": 1}[ring], result.faults


def test_a_diffusion_across_the_edge_of_a_well_shorts_the_two(tmp_path):
    board = Board().diffusion("p", "vss").mos("n", "y", "a", "vss")
    for layer in (COMP, NPLUS):
        board.add(layer, board.x - 1, 0, board.x + 0.2, 1)
    board.pfet("y", "a", "vdd", "vdd").finish(*INVERTER_PORTS)
    assert "are shorted" in only_fault(lvs_of(tmp_path, board, subckt(INVERTER)))


def test_a_p_well_across_the_edge_of_its_deep_well_isolates_nothing(tmp_path):
    def result(overhang):
        board = Board().diffusion("p", "vss")
        with board.well(DNWELL), board.well(LVPWELL):
            board.diffusion("p", "y").mos("n", "vdd", "a", "y")
        board.add(LVPWELL, board.x - 2, 7, board.x - 2 + overhang, 8).finish(*INVERTER_PORTS)
        return lvs_of(tmp_path, board, subckt("X1 vdd a y y nfet_03v3 w=1u l=0.5u"))

    assert result(0.1).status is Status.PASS
    assert "an LVPWELL across the edge of a DNWELL" in result(3).faults[0]


@pytest.mark.parametrize("bulk", ["0", "gnd!", "sub", "VSUBS"])
@pytest.mark.parametrize(("tapped", "passes"), [("vss", True), ("vdd", False), ("a", False)])
def test_the_substrate_is_taken_for_a_ground_only(bulk, tapped, passes, tmp_path):
    board = Board().diffusion("p", tapped).mos("n", "y", "a", "vss").pfet("y", "a", "vdd", "vdd")
    netlist = subckt(INVERTER.replace("vss vss", f"vss {bulk}"))
    result = lvs_of(tmp_path, board.finish(*INVERTER_PORTS), netlist)
    assert result.status is (Status.PASS if passes else Status.FAIL)


def test_a_ground_with_an_unusual_name_must_be_stated(tmp_path):
    ports = ("a", "y", "vdd", "low")
    netlist = subckt(INVERTER.replace("vss vss", "low 0"), ports)
    board = Board().inverter(vss="low").finish(*ports)
    assert "--supply low=0" in only_fault(lvs_of(tmp_path, board, netlist))
    assert lvs_of(tmp_path, board, netlist, supplies={"low": 0}).status is Status.PASS


def test_a_pin_for_the_substrate_alone_gets_a_note(tmp_path):
    ports = (*INVERTER_PORTS, "body")
    board = Board().diffusion("p", "body").mos("n", "y", "a", "vss").pfet("y", "a", "vdd", "vdd")
    netlist = subckt(INVERTER.replace("vss vss", "vss body"), ports)
    result = lvs_of(tmp_path, board.finish(*ports), netlist)
    assert result.status is Status.PASS
    assert "on body, so that pin must be grounded too" in result.notes[0]


def test_a_bulk_on_a_global_supply_is_not_taken_for_the_substrate(tmp_path):
    netlist = subckt(INVERTER.replace("vss vss", "vss vdd!"))
    board = Board().inverter().finish(*INVERTER_PORTS)
    assert lvs_of(tmp_path, board, netlist).status is Status.FAIL


@pytest.mark.parametrize("signal", ["y", "inner"])
def test_a_netlist_cannot_put_the_substrate_on_a_signal_either(signal, tmp_path):
    board = Board().diffusion("p", signal).mos("n", "vdd", "a", signal).resistor(signal, "vss")
    body = f"X1 vdd a {signal} {signal} nfet_03v3 w=1u l=0.5u\n"
    body += f"X2 {signal} vss {signal} ppolyf_u r_width=1u r_length=10u"
    result = lvs_of(tmp_path, board.finish(*INVERTER_PORTS), subckt(body))
    assert "puts the substrate on" in only_fault(result)


@pytest.mark.parametrize("mode", ["c", "rc"])
def test_extraction_leaves_a_path_through_a_well_open(mode, tmp_path):
    layout = FAULTS / "soft_internal_net.gds"
    found = run_extraction(layout, tmp_path / "pex.spice", mode=mode)
    sources = [
        {found.net_of[node] for node in device.nets[::2]} - {"op", "on", "vdd"}
        for device in found.netlist.devices
        if device.model.name == "pfet_03v3"
    ]
    assert len(set.union(*sources)) == 2
    assert all(found.net_of[a] == found.net_of[b] for a, b, _ in found.resistors_ohm)
    assert "extracted as an open" in found.notes[0]
    with pytest.raises(CheckFailedError):
        run_extraction(layout, tmp_path / "pex.spice", netlist=layout.with_suffix(".spice"))
