"""The `drc`, `lvs` and `extract` commands, which work on any layout file."""

from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.options import key_values
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.terminal import say, show_some
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.check_cases import drc_cases, each_verdict, lvs_cases
from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S
from ecg2gds.flows.verify.violation import DrcResult, interleave_by_rule


class Mode(StrEnum):
    """The choices of `extract --mode`."""

    C = "c"
    RC = "rc"


def drc(
    layout: options.Layout,
    top: options.Top = None,
    density: Annotated[
        bool, Option("--density", help="Also check coverage, as for a die.")
    ] = False,
    signoff: options.Signoff = False,
    deck: Annotated[
        Path | None, Option(metavar="RUNSET", help="Also run this KLayout runset.")
    ] = None,
    switch: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Set a runset's variable; repeatable.")
    ] = None,
    timeout: options.RunsetTimeout = DEFAULT_TIMEOUT_S,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Check a layout against the design rules."""
    refuse_overwriting([layout, deck], [json, junit])
    switches = key_values("--switch", switch or ())
    result = flows.run_drc(
        layout,
        top=top,
        density=density,
        signoff=signoff,
        deck=deck,
        switches=switches,
        out=out,
        timeout_s=timeout,
    )
    show_drc(result)
    if result.status is not Status.PASS:
        say(f"Markers for KLayout, pictures and logs are in {out}, under the top cell's name.")
    finish(result, layout.name, drc_cases(result), json, junit)


def lvs(
    layout: options.Layout,
    netlist: Annotated[
        list[Path], Argument(help="SPICE, CDL or gate-level Verilog files.", show_default=False)
    ],
    top: options.Top = None,
    join_labels: Annotated[
        bool, Option("--join-labels", help="Count nets with the same port's label as joined.")
    ] = False,
    supply: Annotated[
        list[str] | None,
        Option(metavar="PIN=VOLTS", help="A pin's voltage, with 0 for a ground; repeatable."),
    ] = None,
    signoff: options.Signoff = False,
    timeout: options.RunsetTimeout = DEFAULT_TIMEOUT_S,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Compare a layout with a netlist, and check its bias."""
    refuse_overwriting([layout, *netlist], [json, junit])
    stated = key_values("--supply", supply or ())
    supplies_v = {pin: _parse_volts(pin, text) for pin, text in stated.items()}
    result = flows.run_lvs(
        layout,
        netlist,
        top=top,
        join_labels=join_labels,
        supplies=supplies_v,
        signoff=signoff,
        out=out,
        timeout_s=timeout,
    )
    show_lvs(result)
    finish(result, layout.name, lvs_cases(result), json, junit)


def _parse_volts(pin: str, text: str) -> float:
    try:
        return float(text.rstrip("Vv"))
    except ValueError:
        raise InputError(f"--supply {pin}={text}: expected a voltage, such as 3.3") from None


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
    parasitics = flows.run_extraction(layout, output, netlist=netlist, mode=mode.value, top=top)
    say(
        f"Wrote {output}: {len(parasitics.netlist.devices)} devices, "
        f"{len(parasitics.resistors_ohm)} resistors, {len(parasitics.capacitors_ff)} capacitors"
    )
    show_some([f"note: {note}" for note in parasitics.notes])
    if netlist is None:
        say("DRC and LVS were not run; --netlist runs both first.")


def show_drc(result: DrcResult) -> None:
    """Print the built-in check's result, and then the runset's if one was run."""
    for title, verdict in each_verdict("DRC", result):
        counts = Counter(violation.rule for violation in verdict.violations)
        summary = ", ".join(f"{count} × {rule}" for rule, count in counts.items())
        say(f"{title}: ", verdict.own_status, f" ({summary})" if counts else "")
        show_some(verdict.unchecked)
        show_some(interleave_by_rule(verdict.violations))
        show_some([f"note: {note}" for note in verdict.notes])


def show_lvs(result: LvsResult) -> None:
    """Print the built-in check's result, and then the runset's if one was run."""
    for title, verdict in each_verdict("LVS", result):
        say(f"{title}: ", verdict.own_status, f" ({verdict.devices_compared} devices compared)")
        show_some(verdict.unchecked, most=len(verdict.unchecked))
        show_some(verdict.differences)
        show_some([f"note: {note}" for note in verdict.notes])
