"""A macro as a Verilog black box."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ecg2gds.flows.tapeout.pins import Pin

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_BUS_BIT = re.compile(r"(?P<bus>[A-Za-z_][A-Za-z0-9_$]*)\[(?P<index>0|[1-9][0-9]*)\]")
# Those of Verilog and of SystemVerilog.
_KEYWORDS = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
    before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle
    checker class clocking cmos config const constraint context continue cover covergroup coverpoint
    cross deassign default defparam design disable dist do edge else end endcase endchecker endclass
    endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
    endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event
    eventually expect export extends extern final first_match for force foreach forever fork
    forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins
    implements implies import incdir include initial inout input inside instance int integer
    interconnect interface intersect join join_any join_none large let liblist library local
    localparam logic longint macromodule matches medium modport module nand negedge nettype new
    nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos
    posedge primitive priority program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime
    ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always
    s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled
    signed small soft solve specify specparam static string strong strong0 strong1 struct super
    supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
    timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
    unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""


def verilog_text(name: str, pins: Sequence[Pin]) -> str:
    """Return the module. Its supplies are ports only if `USE_POWER_PINS` is defined."""
    supplies = [f"    inout wire {_identifier(pin.name)}" for pin in pins if pin.is_power]
    signals = _signal_ports(pins)
    comma_before_signals = "," if supplies and signals else ""
    lines = [
        "`default_nettype none",
        "",
        "(* blackbox *)",
        f"module {_identifier(name)} (",
        "`ifdef USE_POWER_PINS",
        ",\n".join(supplies) + comma_before_signals,
        "`endif",
        ",\n".join(signals),
        ");",
        "endmodule",
        "",
        "`default_nettype wire",
        "",
    ]
    return "\n".join(lines)


def _signal_ports(pins: Sequence[Pin]) -> list[str]:
    """Declare each signal. `ua[0]` and `ua[1]` make one bus, which is how LEF reads them."""
    names = {pin.name for pin in pins}
    signals = [pin for pin in pins if not pin.is_power]
    buses = defaultdict[str, dict[int, Pin]](dict)
    ports = []
    for pin in signals:
        bit = _BUS_BIT.fullmatch(pin.name)
        if bit and bit["bus"] not in names:
            buses[bit["bus"]][int(bit["index"])] = pin
        else:
            ports.append(f"    {pin.direction} wire {_escaped(pin.name)}")
    for bus, bits in buses.items():
        direction = "input" if all(pin.direction == "input" for pin in bits.values()) else "inout"
        ports.append(f"    {direction} wire [{max(bits)}:{min(bits)}] {_escaped(bus)}")
    return ports


def _identifier(name: str) -> str:
    is_plain = _IDENTIFIER.fullmatch(name) and name not in _KEYWORDS.split()
    return name if is_plain else _escaped(name)


def _escaped(name: str) -> str:
    """Between a backslash and a space, any name is an identifier."""
    return f"\\{name} "
