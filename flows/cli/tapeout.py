"""The commands for an integrator or a shuttle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

_SLOTS = ", ".join(SLOTS)


@with_study_flags()
def tapeout(
    names: Annotated[
        list[str], Argument(metavar="NAME...", help="A design; for a die, one or more front ends.")
    ],
    *,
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
    from ecg2gds.flows.report.run_cases import run_cases

    refuse_overwriting([config, pads, *input_files(study)], [json, junit])
    parameters = options.parameters(config, settings)
    if slot is None:
        if cob:
            raise InputError(f"--cob is for a whole die; give --slot, as one of {_SLOTS}")
        if pads or len(names) > 1:
            raise InputError("a pad map and several front ends are for a die; give --slot")
        with progress_display() as progress:
            macro = flows.tapeout_macro(names[0], parameters, progress=progress, **study)
        report(macro, json, junit)
    with progress_display() as progress:
        die = flows.tapeout_die(
            names, slot, parameters, pads=pads, cob=cob, progress=progress, **study
        )
    cases = [*_cases(die.precheck), *lvs_cases(die.lvs)]
    for label, result in die.front_ends.items():
        say(f"{label}, from its bond pads:")
        show_figures(result, checks=False)
        cases += (case._replace(name=f"{label}: {case.name}") for case in run_cases(result))
    _show(die.precheck)
    show_lvs(die.lvs)
    say("Pads: ", ", ".join(f"{pin} {site}" for pin, site in die.pads.items()))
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
    _show(result)
    say(f"{result.top}, in {slot}: ", result.status)
    finish(result, result.top, _cases(result), json, junit)


def _cases(result: "PrecheckResult") -> list[Case]:
    return [Case(c.name, c.status, (*c.faults, *c.unchecked), c.notes) for c in result.conditions]


def _show(result: "PrecheckResult") -> None:
    for reason in dict.fromkeys(result.verified_cells.values()):
        names = (name for name, why in result.verified_cells.items() if why == reason)
        say(f"Foundry cells taken as verified, {reason}: {', '.join(names)}")
    for condition in result.conditions:
        shares = ", ".join(
            f"{layer} {percent:g} %" for layer, percent in result.density_percent.items()
        )
        details = f" ({shares})" if shares and condition.name == "density" else ""
        say(f"{condition.name}: ", condition.status, details)
        show_some((*condition.faults, *condition.unchecked))
        show_some([f"note: {note}" for note in condition.notes])
