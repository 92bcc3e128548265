"""The commands that simulate."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.cli.checks import show_drc, show_lvs
from ecg2gds.flows.cli.reports import finish, refuse_overwriting
from ecg2gds.flows.cli.terminal import progress_display, say, show_some, show_table
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.cases import run_cases
from ecg2gds.flows.runtime.workspace import DATASHEET, METRICS

if TYPE_CHECKING:
    from ecg2gds.flows.results.run_result import RunResult


def run(
    name: options.Name,
    settings: options.Settings = None,
    config: options.Config = None,
    spec: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Further or other limits.")
    ] = None,
    corners: options.Corners = False,
    monte_carlo: options.MonteCarlo = 0,
    seed: options.Seed = 1,
    keep: options.Keep = None,
    ecg: Annotated[
        Path | None, Option(metavar="FILE", help="A WFDB record or a table to amplify.")
    ] = None,
    ecg_unit: Annotated[
        str | None, Option(metavar="V|mV|uV", help="If the table gives none.")
    ] = None,
    ecg_rate: Annotated[
        float | None, Option(metavar="HZ", help="If the table gives no times.")
    ] = None,
    ecg_lead: Annotated[
        str | None, Option(metavar="NAME", help="The column or signal to take.")
    ] = None,
    baseline: options.Baseline = None,
    tolerance: options.Tolerance = None,
    signoff: options.Signoff = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = 600,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Build, check, extract, simulate before and after layout, and write a datasheet."""
    from ecg2gds.flows.formats.config import read_parameters

    refuse_overwriting([config, spec, ecg, baseline], [json, junit])
    if not ecg and (ecg_unit, ecg_rate, ecg_lead) != (None, None, None):
        raise InputError("--ecg-unit, --ecg-rate and --ecg-lead need --ecg")
    with progress_display() as progress:
        result = flows.run_design(
            name,
            read_parameters(config, options.key_values("--set", settings or ())),
            out=out,
            signoff=signoff,
            ecg=ecg and flows.EcgFile(ecg, ecg_unit, ecg_rate, ecg_lead),
            jobs=jobs,
            timeout_s=timeout,
            progress=progress,
            spec=spec,
            corners=corners,
            monte_carlo=monte_carlo,
            seed=seed,
            keep=keep or (),
            baseline=baseline,
            tolerances=_tolerances(tolerance),
            scheduler=scheduler,
        )
    report(result, json, junit)


def simulate(
    layout: options.Layout,
    netlist: Annotated[Path, Argument(help="A SPICE or CDL file.", show_default=False)],
    bench: Annotated[
        Path, Option(metavar="FILE.py", help="Defines the benches.", show_default=False)
    ],
    spec: Annotated[
        Path, Option(metavar="FILE.toml", help="The supply and the limits.", show_default=False)
    ],
    top: options.Top = None,
    corners: options.Corners = False,
    monte_carlo: options.MonteCarlo = 0,
    seed: options.Seed = 1,
    keep: options.Keep = None,
    baseline: options.Baseline = None,
    tolerance: options.Tolerance = None,
    signoff: options.Signoff = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = 600,
    out: options.Out = options.DEFAULT_OUT,
    json: options.Json = None,
    junit: options.Junit = None,
) -> None:
    """Do as `run` with a layout, netlist, benches and spec of your own."""
    refuse_overwriting([layout, netlist, bench, spec, baseline], [json, junit])
    with progress_display() as progress:
        result = flows.simulate_block(
            layout,
            netlist,
            bench,
            spec,
            top=top,
            out=out,
            signoff=signoff,
            corners=corners,
            monte_carlo=monte_carlo,
            seed=seed,
            keep=keep or (),
            baseline=baseline,
            tolerances=_tolerances(tolerance),
            jobs=jobs,
            scheduler=scheduler,
            timeout_s=timeout,
            progress=progress,
        )
    report(result, json, junit)


def compare(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder of results.")
    ] = options.DEFAULT_OUT,
) -> None:
    """Write one page that compares every design that has been run."""
    say(f"Wrote {flows.compare_designs(out)}")


def _tolerances(texts: list[str] | None) -> dict[str, str]:
    return options.key_values("--tolerance", (t if "=" in t else f"*={t}" for t in texts or ()))


def show_figures(result: "RunResult", *, checks: bool = True) -> None:
    from ecg2gds.flows.report.figures import ecg_rows_of, rows_of, text_table
    from ecg2gds.flows.report.verdict import simulation_findings

    for first, rows in (("metric", rows_of(result)), ("ECG test", ecg_rows_of(result))):
        if rows and result.post_layout:
            (_, *headings), cells = text_table(result, rows)
            show_table(
                (first, *headings),
                cells,
                [h for h in headings if h not in ("verdict", "at corner")],
            )
    if checks:
        show_drc(result.drc)
        show_lvs(result.lvs)
    for finding in simulation_findings(result):
        say(f"{finding.title}: ", *((finding.status, ". ") if finding.status else ()), finding.text)
        show_some(finding.details)


def report(result: "RunResult", json: Path | None, junit: Path | None) -> NoReturn:
    show_figures(result)
    say(f"{result.design}, {result.width_um:g} × {result.height_um:g} µm: ", result.status)
    say(f"Datasheet: {result.folder / DATASHEET}")
    if (
        result.folder.name == result.design
        and len([*result.folder.parent.glob(f"*/{METRICS}")]) > 1
    ):
        with suppress(InputError):  # another folder's fault is not this run's
            say(f"All designs: {flows.compare_designs(result.folder.parent)}")
    finish(result, result.design, run_cases(result), json, junit)
