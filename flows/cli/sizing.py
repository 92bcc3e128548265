"""The command that searches for parameters."""

from typing import Annotated

from typer import Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.studies import show_figures
from ecg2gds.flows.cli.study_flags import StudyKeywords, input_files, with_study_flags
from ecg2gds.flows.cli.terminal import progress_display, say


@with_study_flags(only=("spec", "seed", "jobs", "scheduler", "timeout", "out"))
def size(
    name: options.Name,
    *,
    minimise: Annotated[
        str | None,
        Option(
            "--minimise",
            "--minimize",
            metavar="power|noise|area",
            help="What to minimise.",
            show_default="power",
        ),
    ] = None,
    budget: Annotated[int, Option(metavar="N", help="The most schematics to simulate.")] = 800,
    settings: options.Settings = None,
    config: options.Config = None,
    study: StudyKeywords,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Search a design's parameters for a spec. Those that you set stay as they are."""
    from ecg2gds.flows.report.run_cases import run_cases

    refuse_overwriting([options.design_file(name), config, *input_files(study)], [json, junit])
    parameters = options.parameters(config, settings)
    with progress_display() as progress:
        result = flows.size_design(
            name,
            parameters=parameters,
            minimise=minimise,
            budget=budget,
            progress=progress,
            **study,
        )
    show_figures(result.run)
    say(
        f"{result.candidates} of {budget} candidates were simulated, and {result.layouts} laid out."
    )
    if len(result.conflict) > 1:
        say(f"This is the nearest design. These limits conflict: {', '.join(result.conflict)}.")
    elif result.conflict:
        say(f"This is the nearest design. No candidate met {result.conflict[0]} after layout.")
    say(f"{result.config}: ", result.status)
    finish(result, result.run.design, run_cases(result.run), json, junit)
