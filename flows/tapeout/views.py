"""A macro as other tools want it: LEF, an xschem symbol, a pin table and a LibreLane example."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.report.csv_tables import csv_text
from ecg2gds.flows.tapeout.pins import Pin
from ecg2gds.flows.tapeout.rails import PinUses
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import DBU_UM, METALS, Layer

_PIN_CLEARANCE_NM = 600
_PIN_COLUMNS = "pin direction use layer left_um bottom_um right_um top_um gate_um2"
_ANALOG_SUPPLY, _ANALOG_GROUND = "AVDD", "AVSS"
_SYMBOL_STEP, _SYMBOL_HALF_WIDTH = 20, 100  # in xschem's units
_PRINTABLE_ASCII = re.compile(r"[!-~]+")


def check_names(names: Iterable[str]) -> None:
    """Refuse a name that LEF or Verilog could not hold as one word."""
    if unfit := [name for name in names if not _is_one_word(name)]:
        raise InputError(
            f"'{unfit[0]}' cannot be a name in a LEF file. Rename it, using ASCII without spaces, "
            "quotes, semicolons or a leading #"
        )


def _is_one_word(name: str) -> bool:
    has_punctuation = ";" in name or '"' in name or name.startswith("#")
    return bool(_PRINTABLE_ASCII.fullmatch(name)) and not has_punctuation


def lef_text(layout: LayoutFile, pins: Sequence[Pin]) -> str:
    """Every metal is blocked except around the pins, since nothing may cross an analog macro."""
    name = layout.name
    outline = kdb.Box(kdb.Point(0, 0), layout.bbox_nm().p2)
    lines = [
        "VERSION 5.7 ;",
        'BUSBITCHARS "[]" ;',
        'DIVIDERCHAR "/" ;',
        f"MACRO {name}",
        "  CLASS BLOCK ;",
        f"  FOREIGN {name} 0 0 ;",
        "  ORIGIN 0 0 ;",
        f"  SIZE {outline.right * DBU_UM:.3f} BY {outline.top * DBU_UM:.3f} ;",
        "  SYMMETRY X Y ;",
    ]
    for pin in pins:
        lines += _lef_pin(pin)
    lines.append("  OBS")
    for metal in METALS:
        lines.append(f"    LAYER {metal.name} ;")
        for box in _obstructions(layout, outline, metal, pins):
            lines.append(f"      RECT {' '.join(_sides_um(box))} ;")
    return "\n".join([*lines, "  END", f"END {name}", "END LIBRARY", ""])


def _lef_pin(pin: Pin) -> Iterator[str]:
    yield f"  PIN {pin.name}"
    yield f"    DIRECTION {pin.direction.upper()} ;"
    yield f"    USE {pin.use.upper()} ;"
    if pin.gate_um2 > 0 and not pin.is_power:
        yield f"    ANTENNAGATEAREA {pin.gate_um2:.3f} ;"
    if pin.layer:
        yield "    PORT"
        yield f"      LAYER {pin.layer.name} ;"
        yield f"        RECT {' '.join(_sides_um(pin.box_nm))} ;"
        yield "    END"
    yield f"  END {pin.name}"


def _obstructions(
    layout: LayoutFile, outline: kdb.Box, metal: Layer, pins: Sequence[Pin]
) -> list[kdb.Box]:
    """Block the whole outline but for a window at each pin, and other nets' metal in a window."""
    pin_boxes = [pin.box_nm for pin in pins if pin.layer == metal]
    windows = boxes_region(box.enlarged(_PIN_CLEARANCE_NM) for box in pin_boxes)
    all_metal = layout.geometry(drawn(metal) | drawn(metal.fill))
    other_metal = all_metal.not_interacting(boxes_region(pin_boxes))
    blocked = (kdb.Region(outline) - windows) | (other_metal & windows)
    return [part.bbox() for part in blocked.decompose_trapezoids_to_region().each()]


def _sides_um(box: kdb.Box) -> list[str]:
    return [f"{nm * DBU_UM:.3f}" for nm in (box.left, box.bottom, box.right, box.top)]


def symbol_text(pins: Sequence[Pin]) -> str:
    """Return an xschem symbol. The pins are in the subcircuit's order, with inputs on the left."""
    inputs = [pin for pin in pins if pin.direction == "input"]
    others = [pin for pin in pins if pin.direction != "input"]
    bottom = _SYMBOL_STEP * (max(len(inputs), len(others)) + 1)
    edge = _SYMBOL_HALF_WIDTH
    lines = [
        "v {xschem version=3.4.5 file_version=1.2}",
        'K {type=primitive\nformat="@name @pinlist @symname"\ntemplate="name=x1"}',
        f"P 4 5 {-edge} 0 {edge} 0 {edge} {bottom} {-edge} {bottom} {-edge} 0 {{}}",
        f"T {{@symname}} {-edge} -22 0 0 0.3 0.3 {{}}",
        f"T {{@name}} {-edge} {bottom + 4} 0 0 0.25 0.25 {{}}",
    ]
    for pin in pins:
        column = inputs if pin.direction == "input" else others
        lines += _symbol_pin(pin, y=_SYMBOL_STEP * (column.index(pin) + 1))
    return "\n".join([*lines, ""])


def _symbol_pin(pin: Pin, y: int) -> list[str]:
    """Return the pin's square, its line to the body, and its name."""
    if pin.direction == "input":
        side, direction, text_flip = -1, "in", 0
    else:
        side, direction, text_flip = 1, "inout", 1
    body_x = side * _SYMBOL_HALF_WIDTH
    x = body_x + side * _SYMBOL_STEP
    name = re.sub(r"([\\{}])", r"\\\1", pin.name)
    return [
        f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{name={name} dir={direction}}}",
        f"L 4 {min(x, body_x)} {y} {max(x, body_x)} {y} {{}}",
        f"T {{{name}}} {body_x - side * 5} {y - 6} 0 {text_flip} 0.2 0.2 {{}}",
    ]


def pin_table(pins: Sequence[Pin]) -> str:
    """Return a CSV table with a row for each pin."""
    rows = []
    for pin in pins:
        place = [pin.layer.name, *_sides_um(pin.box_nm)] if pin.layer else ["", "", "", "", ""]
        rows.append([pin.name, pin.direction, pin.use, *place, f"{pin.gate_um2:.6g}"])
    return csv_text(_PIN_COLUMNS.split(), rows)


def librelane_text(cell_name: str, file_stem: str, uses: PinUses) -> str:
    """Return an example to merge into a chip's own configuration, beside the macro's files.

    The supplies go on nets of their own. These are left out of `VDD_NETS` and `GND_NETS`, since
    LibreLane runs every net of those lists across the digital core as part of its power grid.
    """
    instance = "u_" + re.sub(r"\W", "_", cell_name)
    files = {view: [f"dir::{file_stem}.{view}"] for view in ("gds", "lef", "vh", "spice")}
    placement = {"instances": {instance: {"location": [100, 100], "orientation": "N"}}}
    supply_nets = dict.fromkeys(uses.supplies, _ANALOG_SUPPLY)
    supply_nets |= {pin: f"{_ANALOG_SUPPLY}_{pin}" for pin in uses.other_supplies}
    connections = [
        f"{instance} {net} {_ANALOG_GROUND} {supply} {ground}"
        for supply, net in supply_nets.items()
        for ground in uses.grounds
    ]
    example = {"MACROS": {cell_name: files | placement}, "PDN_MACRO_CONNECTIONS": connections}
    return json.dumps(example, indent=2) + "\n"
