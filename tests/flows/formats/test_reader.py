"""Netlists in the forms that users save them in, and the ones that must be refused."""

import pytest

from ecg2gds.cells import mos_array, poly_resistor
from ecg2gds.flows import InputError, Status, run_lvs
from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.formats.spice.writer import spice_text
from tests.layouts import build


@pytest.fixture
def read(tmp_path):
    def read_text(text, **files):
        for name, content in {"t": text, **files}.items():
            (tmp_path / f"{name}.spice").write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return read_schematic(tmp_path / "t.spice", "top")

    return read_text


def only_device(schematic):
    assert not schematic.unchecked
    (device,) = schematic.netlist.devices
    return device.model.name, device.nets, pytest.approx((device.w_um * device.count, device.l_um))


@pytest.mark.parametrize(
    "text",
    [
        ".subckt top d g s b\nM1 d g s b nfet_03v3 W=8u L=0.5u\n.ends",
        ".SUBCKT TOP D G S B\nXM1 D G S B NFET_03V3 w=8e-6 l=500n nf=4\n.ENDS TOP\n.END",
        ".subckt top d g s b\nXM1 d g s b nmos_3p3 W = 2um L= 0.5u m =4\n.ends",
        ".subckt top d g\n+ s b\n*.PININFO d:B\nM1 d g s b\n* between\n\n"
        "+ nfet_03v3_dn W=8u ; note\n+ L=.5u $ note\n.ends",
        ".subckt top d g s b\n"
        "XM1 d g s b nfet_03v3 L=0.5u W=8u nf=2 ad='int((nf+1)/2) * W/nf * 0.18u' sa=0\n.ends",
        ".param unit=2u n={2*2}\n.subckt top d g s b\n"
        "M1 d g s b nfet_03v3 W='unit * n' L={unit/4}\n.ends",
        ".subckt top d g s b\nx1 d g s b cell w=4u m=2\n.ends\n.subckt cell 1 2 3 4 w=1u l=0.5u\n"
        "M1 1 2 3 4 nfet_03v3 w={w} l=l\n.ends",
        ".subckt cell a b c e params: k=1\n.param w='k*4u'\nM1 a b c e nfet_03v3 w=w l=0.5u\n"
        ".ends\n.subckt top d g s b\nX1 d g s b / cell k=2\n.ends",
        "** sch_path: x.sch\n**.subckt top d g s b\n*.ipin g\nXM1 d g s b nfet_03v3 L=0.5u W=8u\n"
        "V1 d GND 3.3\n**.ends\n.GLOBAL GND\n.end",
        ".option scale=1u\n.subckt top d g s b\nM1 d g s b nfet_03v3 W=8 L=0.5\n.ends",
        ".subckt top d g s b\nM1 in-1[0] g x b nfet_03v3 W=8u L=0.5u\nR1 in-1[0] d 0\n"
        "Vmeas x s dc 0\n.ends",
        ".lib /elsewhere/sm141064.ngspice typical\n.include $::180MCU_MODELS/design.ngspice\n"
        ".subckt top d g s b\nM1 d g s b nfet_03v3 W=8u L=0.5u\n.ends\nV1 a 0 1\n.tran 1n 1u",
        ".subckt another_name d g s b\nM1 d g s b nfet_03v3 W=8u L=0.5u\n.ends",
        "A title line\n.subckt\ttop\td g s b\n  M1 d g s b nfet_03v3 W=8µ L=0.5u // note\n.ends",
    ],
)
def test_forms_of_one_transistor(read, text):
    assert only_device(read(text)) == ("nfet_03v3", ("d", "g", "s", "b"), (8, 0.5))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "XR1 a b c ppolyf_u_1k r_width=2u r_length=10u",
            ("ppolyf_u_1k", ("a", "b", "c"), (2, 10)),
        ),
        (
            "R1 a b c ppolyf_u_1k_6p0 W=1u L=5u m=2 par=2 s=2 r=5K",
            ("ppolyf_u_1k", ("a", "b", "c"), (2, 10)),
        ),
        ("R1 a b 5k $[ppolyf_u] $W=2u $L=10u $SUB=c", ("ppolyf_u", ("a", "b", "c"), (2, 10))),
        ("R1 a b $SUB=c $[ppolyf_u] $W=2u $L=10u", ("ppolyf_u", ("a", "b", "c"), (2, 10))),
        ("XR1 1 2 3 ppolyf_u r_width=2u r_length=10u", ("ppolyf_u", ("1", "2", "3"), (2, 10))),
        ("R1 a b rm1 w=2u l=10u", ("rm1", ("a", "b"), (2, 10))),
        ("C1 a b cap_mim_2f0_m4m5_noshield w=5u l=6u c=60f", ("cap_mim_2f0fF", ("a", "b"), (5, 6))),
        ("XC1 a b mim_2p0fF c_width=5u c_length=6u", ("cap_mim_2f0fF", ("a", "b"), (5, 6))),
        (
            "D1 a b diode_pd2nw_03v3 area='2u * 3u ' pj='2*2u + 2*3u '",
            ("diode_pd2nw_03v3", ("a", "b"), (2, 3)),
        ),
        ("Q1 a b c vpnp_5x5", ("pnp_05p00x05p00", ("a", "b", "c"), (5, 5))),
        ("XM1 a b c nwell pfet_05v0 w=1u l=1u", ("pfet_06v0", ("a", "b", "c", "nwell"), (1, 1))),
    ],
)
def test_forms_of_other_devices(read, line, expected):
    assert only_device(read(f".subckt top a b c\n{line}\n.ends")) == expected


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_line_ends(read, encoding, newline):
    text = ".subckt top d g s b\n* Größe: 8 µm\nM1 d g s b nfet_03v3 W=8u\n+ L=0.5u\n.ends\n"
    assert only_device(read(text.replace("\n", newline).encode(encoding)))[2] == (8, 0.5)


def test_includes_and_library_sections_are_followed(read):
    library = ".lib slow\n.param w=1u\n.endl\n.lib fast\n.param w=8u\n.endl\n"
    cell = ".subckt cell a\nM1 a a vss! vss! nfet_03v3 w=w l=1u\n.ends"
    schematic = read(
        '.include "a cell.spice"\n.lib library.spice fast\n.subckt top a\nx1 a cell\n.ends',
        library=library,
        **{"a cell": cell},
    )
    assert only_device(schematic) == ("nfet_03v3", ("a", "a", "vss!", "vss!"), (8, 1))


def test_a_control_block_is_neither_run_nor_read(read, tmp_path):
    block = f".control\nshell touch {tmp_path}/ran\n.include absent\nrun\n.endc"
    assert only_device(read(f".subckt top a b\n{block}\nR1 a b rm1 w=1u l=1u\n.ends\n{block}"))
    assert not (tmp_path / "ran").exists()


def chain(levels, calls):
    cells = (
        f".subckt c{n} a\n" + "".join(f"x{k} a c{n + 1}\n" for k in range(calls)) + ".ends\n"
        for n in range(levels)
    )
    return "".join(cells) + f".subckt c{levels} a\nR1 a 0 rm1 w=1u l=1u\n.ends\n"


def with_device(line):
    return f".subckt top a\n{line}\n.ends"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (b"\x00\x06\x00\x02\x02\x58 and more bytes", "not a text file"),
        ("* nothing here", "holds no .subckt"),
        (".subckt top a\nM1 a a a a nfet_03v3 w=1u l=1", r"t\.spice:1: .subckt top has no .ends"),
        (".ends", "closes no .subckt"),
        (".control\nrun", "has no .endc"),
        (".include absent.spice", r"t\.spice:1: the included file absent.spice does not exist"),
        (".include t.spice", "includes itself"),
        (".lib t.spice a\n.lib a\n.lib t.spice a\n.endl", "includes are past the limit"),
        (
            with_device("x1 a loop") + "\n.subckt loop a\nx1 a top\n.ends",
            "top calls itself: top → loop → top",
        ),
        (
            ".subckt one a\n.ends\n.subckt two a\n.ends",
            "no .subckt is named top like the layout; it has one, two",
        ),
        (".subckt top a\n.ends\n.subckt top b\n.ends", "differs from the one at"),
        (chain(60, 1), "nesting is past the limit of 50"),
        (chain(30, 10), "past the limit of 500000 elements"),
        (
            with_device("x1 a a cell") + "\n.subckt cell a\n.ends",
            "x1 has 2 nets, but cell has 1 ports",
        ),
        (with_device("M1 a a a nfet_03v3 w=1u l=1u"), "M1 has 3 nets"),
        (with_device("M1 a a a a nfet_03v3 w=1u"), r"t\.spice:2: M1 gives no l"),
        (with_device("M1 a a a a nfet_03v3 w=0 l=1u"), "size of zero or less"),
        (with_device("M1 a a a a nfet_03v3 w=1u l=1u m=0.5"), "not a whole number"),
        (with_device("M1 a a a a nfet_03v3 w=width l=1u"), "parameter 'width' is not defined"),
        (with_device("M1 a a a a nfet_03v3 w=1,5u l=1u"), "unexpected ','"),
        (".param p=q q=p\n" + with_device("M1 a a a a nfet_03v3 w=p l=1u"), "depends on itself"),
        (with_device(".if (1)"), ".if is not supported"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_netlist_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1meg", 1e6),
        ("2M", 2e-3),
        ("3pF", 3e-12),
        ("1 + 2*3 - 4/8", 6.5),
        ("-2**2", -4),
        ("2^3*2", 16),
        ("int((x+1)/2) * max(1, 2, x)", 6),
        ("x > 2 && x != 4 ? 10 : 20", 10),
        ("{sqrt(x*x)}", 3),
    ],
)
def test_expressions(text, value):
    assert evaluate(text, {"x": 3}.__getitem__) == pytest.approx(value, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "1/0",
        "9**9**9**9",
        "1e999",
        "(1",
        "1 +",
        "sqrt(-1)",
        "pow(1)",
        "(" * 5000 + "1",
        "-" * 5000 + "1",
    ],
    ids=lambda text: text[:12],
)
def test_what_is_no_arithmetic_is_an_error(text):
    with pytest.raises(ExpressionError):
        evaluate(text, float)


@pytest.mark.parametrize("substrate", ["sub", "VSUBS", "0", "sub!", ""])
def test_one_resistor_stands_for_many_segments_on_any_substrate_net(substrate, tmp_path):
    built = build(poly_resistor, tmp_path, segments=6, dummies=0)
    length_um = sum(device.l_um for device in poly_resistor.netlist(segments=6, dummies=0).devices)
    for extra_um, status in ((0, Status.PASS), (0.1, Status.FAIL)):
        line = f"XR1 a b {substrate} ppolyf_u_1k r_width=1u r_length={length_um + extra_um}u"
        built.spice.write_text(f".subckt poly_resistor a b\n{line}\n.ends")
        assert run_lvs(built.gds, built.spice).status is status


def test_a_width_that_does_not_divide_onto_the_grid_still_matches(tmp_path):
    built = build(mos_array, tmp_path, fingers=3, dummies=0)
    assert "w=3.33u" in spice_text(mos_array.netlist(fingers=3, dummies=0), "")
    for width, status in (("10u", Status.PASS), ("10.02u", Status.FAIL), ("10.03u", Status.FAIL)):
        built.spice.write_text(
            f".subckt mos_array d g s b\nM1 d g s b nfet_03v3 w={width} l=1u nf=3\n.ends"
        )
        assert run_lvs(built.gds, built.spice).status is status
