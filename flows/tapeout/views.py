"""A macro as other tools want it: LEF, Verilog, an xschem symbol, a pin table and LibreLane's."""

import csv
import io
import json
from collections.abc import Sequence

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.tapeout.pins import Pin
from ecg2gds.pdk.expressions import drawn, to_nm
from ecg2gds.pdk.layers import DBU_UM, METALS

_PIN_CLEARANCE_NM = 600
_SUPPLIES = ("power", "ground")
_ANALOG_SUPPLY, _ANALOG_GROUND = "AVDD", "AVSS"
_SYMBOL_STEP, _SYMBOL_HALF = 20, 100


def _um(box: kdb.Box) -> str:
    return " ".join(f"{nm * DBU_UM:.3f}" for nm in (box.left, box.bottom, box.right, box.top))


def lef_text(layout: LayoutFile, pins: Sequence[Pin]) -> str:
    """Every metal is blocked but around the pins: nothing may cross an analog macro."""
    name, size_um = layout.name, layout.size_um
    lines = [
        "VERSION 5.7 ;",
        'BUSBITCHARS "[]" ;',
        'DIVIDERCHAR "/" ;',
        f"MACRO {name}",
        "  CLASS BLOCK ;",
    ]
    lines += [
        f"  FOREIGN {name} 0 0 ;",
        "  ORIGIN 0 0 ;",
        "  SIZE {:.3f} BY {:.3f} ;".format(*size_um),
        "  SYMMETRY X Y ;",
    ]
    for pin in pins:
        lines += [
            f"  PIN {pin.name}",
            f"    DIRECTION {pin.direction.upper()} ;",
            f"    USE {pin.use.upper()} ;",
        ]
        lines += [f"    ANTENNAGATEAREA {pin.gate_um2:.3f} ;"] * (
            pin.gate_um2 > 0 and pin.use not in _SUPPLIES
        )
        lines += [
            "    PORT",
            f"      LAYER {pin.layer.name} ;",
            f"        RECT {_um(pin.box_nm)} ;",
            "    END",
            f"  END {pin.name}",
        ]
    lines.append("  OBS")
    for metal in METALS:
        windows = boxes_region(
            [pin.box_nm.enlarged(_PIN_CLEARANCE_NM) for pin in pins if pin.layer == metal]
        )
        blocked = kdb.Region(kdb.Box(0, 0, *map(to_nm, size_um))) - windows
        own = boxes_region(pin.box_nm for pin in pins if pin.layer == metal)
        blocked |= layout.geometry(drawn(metal) | drawn(metal.fill)).not_interacting(own) & windows
        lines.append(f"    LAYER {metal.name} ;")
        lines += (
            f"      RECT {_um(part.bbox())} ;"
            for part in blocked.decompose_trapezoids_to_region().each()
        )
    return "\n".join([*lines, "  END", f"END {name}", "END LIBRARY", ""])


def verilog_text(name: str, pins: Sequence[Pin]) -> str:
    """The names are escaped, since some, such as `ref`, are keywords of SystemVerilog."""
    supplies = [f"    inout wire {pin.name}," for pin in pins if pin.use in _SUPPLIES]
    signals = (f"    {p.direction} wire \\{p.name} " for p in pins if p.use not in _SUPPLIES)
    lines = [
        "`default_nettype none",
        "",
        "(* blackbox *)",
        f"module {name} (",
        "`ifdef USE_POWER_PINS",
        *supplies,
        "`endif",
    ]
    return "\n".join(
        [*lines, ",\n".join(signals), ");", "endmodule", "", "`default_nettype wire", ""]
    )


def symbol_text(name: str, pins: Sequence[Pin]) -> str:
    """For xschem. The pins are in the subcircuit's order, with inputs on the left."""
    rows = {
        side: [pin for pin in pins if (pin.direction == "input") == (side < 0)] for side in (-1, 1)
    }
    bottom, edge = _SYMBOL_STEP * (max(map(len, rows.values())) + 1), _SYMBOL_HALF
    lines = [
        "v {xschem version=3.4.5 file_version=1.2}",
        'K {type=primitive\nformat="@name @pinlist @symname"\ntemplate="name=x1"}',
        f"P 4 5 {-edge} 0 {edge} 0 {edge} {bottom} {-edge} {bottom} {-edge} 0 {{}}",
        f"T {{@symname}} {-edge} -22 0 0 0.3 0.3 {{}}",
        f"T {{@name}} {-edge} {bottom + 4} 0 0 0.25 0.25 {{}}",
    ]
    for pin in pins:
        side = -1 if pin in rows[-1] else 1
        x, y = side * (edge + _SYMBOL_STEP), _SYMBOL_STEP * (rows[side].index(pin) + 1)
        lines += [
            f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} "
            f"{{name={pin.name} dir={pin.direction.removesuffix('put')}}}",
            f"L 4 {min(x, side * edge)} {y} {max(x, side * edge)} {y} {{}}",
            f"T {{{pin.name}}} {side * (edge - 5)} {y - 6} 0 {int(side > 0)} 0.2 0.2 {{}}",
        ]
    return "\n".join([*lines, ""])


def pin_table(pins: Sequence[Pin]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(
        (
            "pin",
            "direction",
            "use",
            "layer",
            "left_um",
            "bottom_um",
            "right_um",
            "top_um",
            "gate_um2",
        )
    )
    table.writerows(
        (p.name, p.direction, p.use, p.layer.name, *_um(p.box_nm).split(), f"{p.gate_um2:.6g}")
        for p in pins
    )
    return text.getvalue()


def librelane_text(name: str) -> str:
    """To merge into a chip's own configuration, beside these files.

    The supplies go on nets of their own. These are left out of `VDD_NETS` and `GND_NETS`, since
    LibreLane runs every net of those lists across the digital core as part of its power grid.
    """
    files = {
        view: [f"dir::{name}.{suffix}"]
        for view, suffix in (("gds", "gds"), ("lef", "lef"), ("vh", "vh"), ("spice", "spice"))
    }
    instances = {f"u_{name}": {"location": [100, 100], "orientation": "N"}}
    return (
        json.dumps(
            {
                "MACROS": {name: files | {"instances": instances}},
                "PDN_MACRO_CONNECTIONS": [f"u_{name} {_ANALOG_SUPPLY} {_ANALOG_GROUND} vdd vss"],
            },
            indent=2,
        )
        + "\n"
    )
