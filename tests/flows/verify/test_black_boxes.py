"""An empty or undefined subcircuit passes only as a cell of the layout whose pins match."""

import pytest

from ecg2gds.flows import InputError, Status, layout_netlist, run_extraction
from ecg2gds.pdk.layers import METAL2, POLY2, Layer
from tests.boards import INVERTER, INVERTER_PORTS, Board, lvs_of, subckt

STUB = subckt("", ("i", "o", "vdd", "vss"), "buffer")
TOP = subckt(f"{INVERTER}\nX9 y z vdd vss buffer", PORTS := (*INVERTER_PORTS, "z"))
WIRING = {"i": "y", "o": "z", "vdd": "vdd", "vss": "vss"}


def with_buffer(name="buffer", labels=tuple(WIRING), edit=None, **changes):
    board = Board()
    buffer = board.child(name).inverter("i", "mid").inverter("mid", "o").finish(*labels)
    buffer.add(Layer("SramCore", 108, 5), 0, 0, 1, 1)  # what is inside need not be covered
    board.place(buffer, **{pin: net for pin, net in (WIRING | changes).items() if pin in labels})
    if edit:
        edit(board, buffer)
    return board.inverter().finish(*PORTS)


def test_a_box_with_its_cell_passes_and_is_named(tmp_path):
    result = lvs_of(tmp_path, with_buffer(), STUB + TOP)
    assert (result.status, result.devices_compared) == (Status.PASS, 3)
    assert result.notes == ("only the pins of these black boxes were compared: buffer",)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (lambda: with_buffer("other"), "the layout has no cell of that name"),
        (lambda: with_buffer(labels=("i", "vdd", "vss")), "has no label for o"),
        (
            lambda: with_buffer(edit=lambda board, _: board.add(POLY2, 1.7, -1, 1.9, 2)),
            "is drawn over the black box buffer",
        ),
    ],
)
def test_a_box_that_cannot_be_compared_is_incomplete(board, words, tmp_path):
    result = lvs_of(tmp_path, board(), STUB + TOP)
    assert result.status is Status.INCOMPLETE
    assert any(words in cause and "buffer" in cause for cause in result.unchecked)


def onto_the_inner_wire(board, buffer):
    board.wire("a", 6.1, buffer.track_y("mid"), metal=1)


def a_second_label_on_another_net(board, buffer):
    buffer.add(METAL2, -3, 0, -2, 1).label(METAL2, "i", -2.5, 0.5)
    board.wire("a", -2.5, 0.5, metal=1)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (lambda: with_buffer(i="z", o="y"), "of X9"),
        (lambda: with_buffer(vdd="nothing"), "vdd is open"),
        (lambda: with_buffer(vss="nothing"), "joined only through the substrate"),
        (lambda: with_buffer(edit=onto_the_inner_wire), "which is none of its pins"),
        (lambda: with_buffer(edit=a_second_label_on_another_net), "is on two nets"),
        (
            lambda: with_buffer(edit=lambda board, cell: board.place(cell, **WIRING)),
            "2 in parallel",
        ),
    ],
)
def test_a_box_that_is_wired_wrongly_fails(board, words, tmp_path):
    result = lvs_of(tmp_path, board(), STUB + TOP)
    assert result.status is Status.FAIL
    assert any(words in fault for fault in result.faults), result.faults


def test_an_undefined_cell_needs_named_pins(tmp_path):
    result = lvs_of(tmp_path, with_buffer(), TOP)
    assert result.status is Status.INCOMPLETE
    assert "calls buffer, which is not defined" in result.unchecked[-1]
    named = TOP.replace("y z vdd vss buffer", "/ buffer $PINS i=y o=z vdd=vdd vss=vss")
    assert lvs_of(tmp_path, with_buffer(), named).status is Status.PASS
    assert lvs_of(tmp_path, with_buffer(i="a"), named).status is Status.FAIL


def test_a_definition_beside_a_stub_is_compared_in_the_stubs_order(tmp_path):
    body = "X1 i mid vdd vss inv\nX2 mid o vdd vss inv"
    full = subckt(body, ("vss", "o", "vdd", "i"), "buffer") + subckt(INVERTER, name="inv")
    result = lvs_of(tmp_path, with_buffer(), STUB + TOP, full)
    assert (result.devices_compared, result.differences) == (6, ())


def test_only_lvs_takes_a_black_box(tmp_path):
    (tmp_path / "t.spice").write_text(STUB + TOP)
    layout = Board().inverter().finish(*PORTS).save(tmp_path / "t.gds")
    with pytest.raises(InputError, match="buffer is a black box"):
        run_extraction(layout, tmp_path / "pex.spice", netlist=tmp_path / "t.spice")
    with pytest.raises(InputError, match="buffer is a black box"):
        layout_netlist(tmp_path / "t.spice", out=tmp_path)


SRAM = "gf180mcu_fd_ip_sram__sram64x8m8wm1"


@pytest.fixture
def sram_pdk(tmp_path, monkeypatch):
    """A PDK whose SRAM is the buffer."""
    library = tmp_path / "pdk/gf180mcuD/libs.ref/gf180mcu_fd_ip_sram"
    for view in ("gds", "spice"):
        (library / view).mkdir(parents=True)
    board = with_buffer(SRAM)
    board.layout.cell(SRAM).write(str(library / f"gds/{SRAM}.gds"))
    (library / f"spice/{SRAM}.spice").write_text(subckt("X1 i o unknown", tuple(WIRING), SRAM))
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))


@pytest.mark.usefixtures("sram_pdk")
def test_a_foundry_macro_is_a_box_once_it_is_verified(tmp_path, monkeypatch):
    netlist = TOP.replace("buffer", SRAM)
    assert lvs_of(tmp_path, with_buffer(SRAM), netlist).status is Status.PASS
    assert lvs_of(tmp_path, with_buffer(SRAM, i="a"), netlist).status is Status.FAIL
    unlisted = lvs_of(tmp_path, with_buffer(SRAM), subckt(INVERTER, PORTS))
    assert [difference.kind for difference in unlisted.differences] == ["extra"]
    altered = with_buffer(SRAM, edit=lambda _, cell: cell.add(POLY2, 0, 5, 1, 6))
    (cause,) = lvs_of(tmp_path, altered, netlist).unchecked
    assert cause.startswith("these differ from the PDK's cells")
    monkeypatch.delenv("PDK_ROOT")
    assert lvs_of(tmp_path, with_buffer(SRAM), netlist).status is Status.INCOMPLETE
