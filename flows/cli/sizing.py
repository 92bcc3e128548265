"""The command that searches for parameters."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.studies import show_figures
from ecg2gds.flows.cli.terminal import progress_display, say
from ecg2gds.flows.report.cases import run_cases


def size(
    name: options.Name,
    spec: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Limits, over the design's own.")
    ] = None,
    minimise: Annotated[
        str | None,
        Option(
            "--minimise",
            "--minimize",
            metavar="power|noise|area",
            help="What to make least.",
            show_default="power",
        ),
    ] = None,
    budget: Annotated[int, Option(metavar="N", help="The most schematics to simulate.")] = 800,
    seed: options.Seed = 1,
    settings: options.Settings = None,
    config: options.Config = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Search a design's parameters for a spec. Those that you set stay as they are."""
    from ecg2gds.flows.formats.config import read_parameters

    refuse_overwriting([config, spec], [json, junit])
    parameters = read_parameters(config, options.key_values("--set", settings or ()))
    with progress_display() as progress:
        result = flows.size_design(
            name,
            spec,
            parameters,
            minimise=minimise,
            budget=budget,
            seed=seed,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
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
    finish(result, name, run_cases(result.run), json, junit)
