"""The commands that work on anyone's layout file."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.terminal import say, show_some
from ecg2gds.flows.report.junit import Case

if TYPE_CHECKING:
    from ecg2gds.flows import DrcResult, LvsResult


class Mode(StrEnum):
    C = "c"
    RC = "rc"


def drc(
    layout: options.Layout,
    top: options.Top = None,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Check a layout against the design rules."""
    refuse_overwriting([layout], [json, junit])
    result = flows.run_drc(layout, top=top)
    show_drc(result)
    finish(result, layout.name, [drc_case(result)], json, junit)


def lvs(
    layout: options.Layout,
    netlist: Annotated[Path, Argument(help="A SPICE or CDL file.", show_default=False)],
    top: options.Top = None,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Compare a layout with a netlist."""
    refuse_overwriting([layout, netlist], [json, junit])
    result = flows.run_lvs(layout, netlist, top=top)
    show_lvs(result)
    finish(result, layout.name, [lvs_case(result)], json, junit)


def extract(
    layout: options.Layout,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The netlist to write.")],
    mode: Annotated[Mode, Option(help="Capacitance alone, or with resistance.")] = Mode.RC,
    netlist: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Extract only if DRC and LVS against this pass; use its port order.",
        ),
    ] = None,
    top: options.Top = None,
) -> None:
    """Write a layout's devices and parasitics as a SPICE subcircuit."""
    found = flows.run_extraction(layout, output, netlist=netlist, mode=mode.value, top=top)
    say(
        f"Wrote {output}: {len(found.netlist.devices)} devices, "
        f"{len(found.resistors_ohm)} resistors, {len(found.capacitors_ff)} capacitors"
    )
    if netlist is None:
        say("DRC and LVS were not run; --netlist runs both first.")


def show_drc(result: "DrcResult") -> None:
    say("DRC: ", result.status, f" ({len(result.violations)} violations)" * bool(result.violations))
    show_some(result.unchecked)
    show_some(result.violations)


def show_lvs(result: "LvsResult") -> None:
    say("LVS: ", result.status, f" ({result.devices_compared} devices compared)")
    show_some(result.unchecked)
    show_some(result.differences)
    show_some([f"note: {note}" for note in result.notes])


def drc_case(result: "DrcResult") -> Case:
    return Case("drc", result.status, (*map(str, result.violations), *result.unchecked))


def lvs_case(result: "LvsResult") -> Case:
    return Case("lvs", result.status, (*result.unchecked, *map(str, result.differences)))
