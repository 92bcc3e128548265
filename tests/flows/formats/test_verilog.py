"""Gate-level Verilog, alone and beside SPICE."""

import pytest

from ecg2gds.flows import InputError
from ecg2gds.flows.formats.spice.reader import read_schematic

CELLS = """
.subckt res a b
R1 a b rm1 w=1u l=1u
.ends
.subckt pair d<0> d<1> q
R0 d<0> q rm1 w=1u l=1u
R1 d<1> q rm2 w=1u l=1u
.ends
"""


@pytest.fixture
def read(tmp_path):
    def read_files(verilog, spice=CELLS):
        (tmp_path / "t.v").write_text(verilog)
        (tmp_path / "t.spice").write_text(spice)
        return read_schematic([tmp_path / "t.v", tmp_path / "t.spice"], "top")

    return read_files


def nets_of(schematic):
    assert not schematic.unchecked
    return [device.nets for device in schematic.netlist.devices]


@pytest.mark.parametrize(
    "text",
    [
        "module top (x, y);\n input [1:0] x;\n output y;\n wire y;\n"
        " pair u (.d(x), .q(y));\nendmodule",
        "module top (input wire [1:0] x, output y); pair u (.q(y), .d({x[1], x[0]})); endmodule",
        "`timescale 1ns/1ps\n/* module old; */ module top (input [3:0] x, output y); // a note\n"
        '(* src = "a.v:1" *) pair \\u/1[0]  (.d(x[1:0]), .q(y)); endmodule',
        "module top (input [0:1] x, output y); wire [1:0] w; assign w = {x[1], x[0]};"
        " wire \\n.1 = y; pair u (.d(w), .q(\\n.1 )); endmodule",
        "module inner (i, o); input [5:4] i; output o; pair u (.d(i), .q(o)); endmodule\n"
        "module top (input [1:0] x, output y); inner u (x, y); endmodule",
        "module top (input [1:0] x, output y); pair u (.d(x),\n`ifdef USE_POWER_PINS\n.q(y)\n"
        "`else\n.q()\n`endif\n); endmodule",
        "module pair (input [0:1] d, output q); endmodule\n"
        "module top (input [1:0] x, output y); pair u ({x[0], x[1]}, y); endmodule",
        "module pair (input [1:0] d, output q); assign q = d[0] & d[1]; endmodule\n"
        "module top (input [1:0] x, output y); pair u (.d(x), .q(y)); endmodule",
    ],
)
def test_forms_of_one_instance(read, text):
    assert nets_of(read(text)) == [("x[0]", "y"), ("x[1]", "y")]


def test_an_array_of_instances(read):
    text = "module top (input [1:0] x, output y); res u [1:0] (.a(x), .b(y)); endmodule"
    assert nets_of(read(text)) == [("x[1]", "y"), ("x[0]", "y")]


def test_spice_may_call_a_module(read):
    module = "module inner (input [1:0] i, output o); pair u (.d(i), .q(o)); endmodule"
    schematic = read(module, f"{CELLS}.subckt top a b y\nX1 a b y inner\n.ends")
    assert nets_of(schematic) == [("b", "y"), ("a", "y")]


def test_constants_are_the_supplies_and_open_pins_are_nets_of_their_own(read):
    text = "module top (inout vdd, vss); pair u (.d(2'b10), .q()); res r (.a(1'bz)); endmodule"
    assert nets_of(read(text)) == [("vss", "u/q"), ("vdd", "u/q"), ("r/a", "r/b")]


def test_names_that_spice_would_confuse_stay_apart(read):
    text = (
        "module top (input [0:0] x); res r1 (.a(n), .b(N)); res r2 (.a(x[0]), .b(\\x[0] ));"
        " res r3 (.a(\\r4/b )); res r4 (.a(\\r4/b )); endmodule"
    )
    assert all(first != second for first, second in nets_of(read(text)))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("always @(*) y = x; endmodule", r"no gate-level netlist: it has 'always' at .*t\.v:2"),
        ("assign y = ~x[0]; endmodule", "no gate-level netlist: it has '~'"),
        ("res #(.w(2)) r (.a(y)); endmodule", "parameters on a res"),
        ("res r (.a(x[2])); endmodule", "a bit that x was not declared with"),
        ("res r (.a(x)); endmodule", "r puts 2 bits on a, which has 1"),
        ("res r (.c(y)); endmodule", "r connects c, which res lacks"),
        ("res r (.a(y), .a(y)); endmodule", "connects its pin a twice"),
        ("res r (y, y); endmodule", "Connect them by name"),
        ("wire [999999:0] w; endmodule", "a bus of over"),
        ("res r (.a(y)", "has no endmodule"),
        ("`ifdef X\nendmodule", "has no `endif"),
        ('`include "t.v"\nendmodule', "includes are past the limit"),
    ],
)
def test_what_is_no_netlist_is_refused_with_its_cause(read, body, message):
    with pytest.raises(InputError, match=message):
        read(f"module top (input [1:0] x, output y);\n{body}")


def test_a_behavioural_module_below_the_top_is_no_black_box(read):
    text = "module rtl (input a); initial a = 0; endmodule module top (x); rtl u (.a(x)); endmodule"
    (cause,) = read(text).unchecked
    assert cause.startswith("module rtl is no gate-level netlist")
