"""The commands that simulate."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.checks import show_drc, show_lvs
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.study_flags import StudyKeywords, input_files, with_study_flags
from ecg2gds.flows.cli.terminal import progress_display, say, show_some, show_table
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.workspace import DATASHEET, METRICS

if TYPE_CHECKING:
    from ecg2gds.flows.results.run_result import RunResult


@with_study_flags()
def run(
    name: options.Name,
    *,
    settings: options.Settings = None,
    config: options.Config = None,
    study: StudyKeywords,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Build, check, extract, simulate before and after layout, and write a datasheet."""
    refuse_overwriting([options.design_file(name), config, *input_files(study)], [json, junit])
    parameters = options.parameters(config, settings)
    with progress_display() as progress:
        result = flows.run_design(name, parameters, progress=progress, **study)
    report(result, json, junit)


@with_study_flags()
def simulate(
    layout: options.Layout,
    netlist: Annotated[Path, Argument(help="A SPICE or CDL file.", show_default=False)],
    *,
    bench: Annotated[
        Path | None, Option(metavar="FILE.py", help="Defines benches of your own.")
    ] = None,
    top: options.Top = None,
    study: StudyKeywords,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Do as `run` does with a finished layout, its netlist and a spec."""
    refuse_overwriting([layout, netlist, bench, *input_files(study)], [json, junit])
    with progress_display() as progress:
        result = flows.simulate_block(layout, netlist, bench, top=top, progress=progress, **study)
    report(result, json, junit)


def compare(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder of results.")
    ] = options.DEFAULT_OUT,
) -> None:
    """Write one page that compares every design that has been run."""
    say(f"Wrote {flows.compare_designs(out)}")


def show_figures(result: "RunResult", *, checks: bool = True) -> None:
    """Print a run's tables of figures, its DRC and LVS if `checks`, and its other verdicts."""
    from ecg2gds.flows.report.figures import TEXT_COLUMNS, ecg_rows_of, rows_of, text_table
    from ecg2gds.flows.report.verdict import simulation_verdicts

    for first_heading, rows in (("metric", rows_of(result)), ("ECG test", ecg_rows_of(result))):
        if rows and result.post_layout:
            headings, cells = text_table(result, rows)
            numeric = [heading for heading in headings if heading not in TEXT_COLUMNS]
            show_table([first_heading, *headings[1:]], cells, right=numeric)
    if result.stress:
        tests = [(test.name, test.status or "", test.summary) for test in result.stress.tests]
        show_table(["stress test", "verdict", "worst case"], tests)
    if checks:
        show_drc(result.drc)
        show_lvs(result.lvs)
    for line in simulation_verdicts(result):
        if line.status:
            say(f"{line.title}: ", line.status, f". {line.text}")
        else:
            say(f"{line.title}: {line.text}")
        show_some(line.details)


def report(result: "RunResult", json: Path | None, junit: Path | None) -> NoReturn:
    """Print a run's result, update the page that compares designs, and exit with its status."""
    from ecg2gds.flows.report.run_cases import run_cases

    show_figures(result)
    say(f"{result.design}, {result.width_um:g} × {result.height_um:g} µm: ", result.status)
    say(f"Datasheet: {result.folder / DATASHEET}")
    out = result.folder.parent
    is_directly_in_out = result.folder.name == result.design  # and not in a tapeout's subfolder
    if is_directly_in_out and len(list(out.glob(f"*/{METRICS}"))) > 1:
        with suppress(InputError):  # A fault in another design's folder must not fail this run.
            say(f"All designs: {flows.compare_designs(out)}")
    finish(result, result.design, run_cases(result), json, junit)
