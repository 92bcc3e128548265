"""The commands for an integrator or a shuttle."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.checks import show_lvs
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.studies import report, show_figures
from ecg2gds.flows.cli.study_flags import StudyKeywords, input_files, with_study_flags
from ecg2gds.flows.cli.terminal import progress_display, say, show_some
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.check_cases import lvs_cases
from ecg2gds.flows.report.junit import Case
from ecg2gds.pdk.shuttle import SLOTS

if TYPE_CHECKING:
    from ecg2gds.flows.precheck.precheck import PrecheckResult
    from ecg2gds.flows.study.design import LayoutFiles
    from ecg2gds.flows.tapeout.die import DieResult

_SLOTS = ", ".join(SLOTS)
_LAYOUT_ENDINGS = (".gds", ".gds2", ".oas", ".oasis")  # each perhaps followed by .gz
_NETLIST_ENDINGS = (".spice", ".cdl", ".sp", ".spi", ".cir", ".ckt", ".net", ".v")


@with_study_flags()
def tapeout(
    names: Annotated[
        list[str],
        Argument(
            metavar="DESIGN...",
            help="A name from `ecg2gds list`, FILE.py, FILE.py:NAME, or a layout followed by its "
            "netlist. A die takes several.",
        ),
    ],
    *,
    top: options.Top = None,
    slot: Annotated[
        str | None, Option("--slot", metavar="SLOT", help=f"Build a whole die: {_SLOTS}.")
    ] = None,
    pads: Annotated[
        Path | None, Option(metavar="FILE.toml", help='Pads for pins, as ra = "W9".')
    ] = None,
    cob: Annotated[
        bool, Option("--cob", help="Make the die for the shuttle's chip-on-board service.")
    ] = False,
    settings: options.Settings = None,
    config: options.Config = None,
    study: StudyKeywords,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Write a filled macro with its views, or a whole die for the wafer.space shuttle."""
    designs = _designs_in(names, top)
    design_files = [path for design in designs for path in _files_of(design)]
    refuse_overwriting([*design_files, config, pads, *input_files(study)], [json, junit])
    parameters = options.parameters(config, settings)
    if slot is None:
        if cob:
            raise InputError(f"--cob is for a whole die; give --slot, as one of {_SLOTS}")
        if pads or len(designs) > 1:
            raise InputError("a pad map and several designs are for a die; give --slot")
        with progress_display() as progress:
            macro = flows.tapeout_macro(designs[0], parameters, progress=progress, **study)
        report(macro, json, junit)
    with progress_display() as progress:
        die = flows.tapeout_die(
            designs, slot, parameters, pads=pads, cob=cob, progress=progress, **study
        )
    _report_die(die, json, junit)


def _designs_in(arguments: Sequence[str], top: str | None) -> "list[str | LayoutFiles]":
    """Pair each layout with the netlist after it. Any other argument names a design."""
    designs: list[str | LayoutFiles] = []
    remaining = list(arguments)
    while remaining:
        argument = remaining.pop(0)
        if _is_layout(argument):
            if not (remaining and _may_be_netlist(remaining[0])):
                raise InputError(
                    f"{argument}: a layout needs its netlist, as in "
                    f"`ecg2gds tapeout {argument} NETLIST.spice`"
                )
            designs.append(flows.LayoutFiles(argument, remaining.pop(0), top))
        elif argument.lower().endswith(_NETLIST_ENDINGS):
            raise InputError(
                f"{argument}: a netlist goes after its layout. "
                "`ecg2gds layout` draws a layout for a netlist that has none"
            )
        else:
            designs.append(argument)
    if top is not None and sum(map(_is_layout, arguments)) != 1:
        raise InputError("--top names a cell of a layout file; give exactly one, with its netlist")
    return designs


def _is_layout(argument: str) -> bool:
    return argument.lower().removesuffix(".gz").endswith(_LAYOUT_ENDINGS)


def _may_be_netlist(argument: str) -> bool:
    """A netlist may have any ending, but a library design's name has none."""
    is_python = argument.lower().endswith(".py") or ".py:" in argument.lower()
    is_file = "." in argument or Path(argument).is_file()
    return is_file and not is_python and not _is_layout(argument)


def _files_of(design: "str | LayoutFiles") -> list[Path | None]:
    if isinstance(design, str):
        return [options.design_file(design)]
    return [Path(design.layout), Path(design.netlist)]


def _report_die(die: "DieResult", json: Path | None, junit: Path | None) -> NoReturn:
    from ecg2gds.flows.report.run_cases import run_cases

    cases = [*_precheck_cases(die.precheck), *lvs_cases(die.lvs)]
    for label, result in die.front_ends.items():
        say(f"{label}, from its bond pads:")
        show_figures(result, checks=False)
        cases += (case._replace(name=f"{label}: {case.name}") for case in run_cases(result))
    _show_precheck(die.precheck)
    show_lvs(die.lvs)
    say("Pads: ", ", ".join(f"{pin} {site}" for pin, site in die.pads.items()))
    for note in die.notes:
        say(note)
    say(f"{die.gds}: ", die.status)
    finish(die, die.gds.stem, cases, json, junit)


def precheck(
    layout: options.Layout,
    slot: Annotated[str, Option("--slot", metavar="SLOT", help=f"{_SLOTS}.", show_default=False)],
    top: Annotated[
        str | None, Option(metavar="CELL", help="The name that the top cell must have.")
    ] = None,
    cob: Annotated[
        bool, Option("--cob", help="Also check the conditions of the chip-on-board service.")
    ] = False,
    signoff: options.Signoff = False,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Check a die against the conditions of the wafer.space shuttle."""
    refuse_overwriting([layout], [json, junit])
    with progress_display() as progress:
        result = flows.run_precheck(
            layout, slot, top=top, cob=cob, signoff=signoff, out=out, progress=progress
        )
    _show_precheck(result)
    say(f"{result.top}, in {slot}: ", result.status)
    finish(result, result.top, _precheck_cases(result), json, junit)


def _precheck_cases(result: "PrecheckResult") -> list[Case]:
    return [Case(c.name, c.status, (*c.faults, *c.unchecked), c.notes) for c in result.conditions]


def _show_precheck(result: "PrecheckResult") -> None:
    for reason in dict.fromkeys(result.verified_cells.values()):
        names = (name for name, why in result.verified_cells.items() if why == reason)
        say(f"Foundry cells taken as verified, {reason}: {', '.join(names)}")
    shares = ", ".join(f"{layer} {share:g} %" for layer, share in result.density_percent.items())
    for condition in result.conditions:
        details = f" ({shares})" if shares and condition.name == "density" else ""
        say(f"{condition.name}: ", condition.status, details)
        show_some((*condition.faults, *condition.unchecked))
        show_some([f"note: {note}" for note in condition.notes])
