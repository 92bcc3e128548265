"""The commands that make layouts."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.checks import show_drc, show_lvs
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.terminal import progress_display, say, show_some
from ecg2gds.flows.report.check_cases import drc_cases, lvs_cases

# The imports inside the commands keep pydantic and gdsfactory out of `drc`, `lvs` and `extract`.


def build(
    name: options.Name,
    settings: options.Settings = None,
    config: options.Config = None,
    out: options.Out = options.DEFAULT_OUT,
) -> None:
    """Write a design's layout and schematic netlist, without checking them."""
    folder = flows.build_design(name, options.parameters(config, settings), out=out)
    say(f"Wrote {folder / folder.name}.gds, .spice and .cdl")


def layout(
    netlist: Annotated[Path, Argument(help="A SPICE or CDL file.", show_default=False)],
    top: Annotated[
        str | None, Option(metavar="NAME", help="The subcircuit, if there are several.")
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Matching, pins and outline.")
    ] = None,
    out: options.Out = options.DEFAULT_OUT,
    signoff: options.Signoff = False,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Place and route a SPICE subcircuit, then run DRC and LVS against it."""
    from ecg2gds.flows.formats.config import read_toml

    refuse_overwriting([netlist, config], [json, junit])
    with progress_display() as progress:
        result = flows.layout_netlist(
            netlist, read_toml(config), top=top, out=out, signoff=signoff, progress=progress
        )
    show_some(result.notes)
    show_drc(result.drc)
    show_lvs(result.lvs)
    say(f"{result.gds}, {result.width_um:g} × {result.height_um:g} µm: ", result.status)
    finish(result, result.name, drc_cases(result.drc) + lvs_cases(result.lvs), json, junit)
