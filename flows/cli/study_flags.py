"""The flags of every command that runs a study, stated once."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ecg2gds import flows
from ecg2gds.flows.cli import options
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.study.options import StudyOptions

type StudyKeywords = dict[str, Any]  # for `run_design` and its kin


def _keywords_from_flags(
    spec: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Limits and the roles of pins, over the design's own."),
    ] = None,
    corners: Annotated[
        bool, Option("--corners", help="Also sweep process, temperature and supply.")
    ] = False,
    monte_carlo: Annotated[
        int, Option(metavar="N", help="Also simulate N random dies.", show_default=False)
    ] = 0,
    stress: Annotated[
        bool, Option("--stress", help="Also test leakage, flicker, wires, cables and recovery.")
    ] = False,
    seed: Annotated[
        int, Option(metavar="S", help="The same seed gives the same result.")
    ] = StudyOptions.seed,
    keep: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Keep a corner's or run's decks, as ss_0C_low or run_7."),
    ] = None,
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
    baseline: Annotated[
        Path | None, Option(metavar="metrics.json", help="Fail if a metric is worse than there.")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(
            metavar="[METRIC=]X[%]", help="How much worse it may be; repeatable.", show_default="2%"
        ),
    ] = None,
    signoff: options.Signoff = False,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Parallel simulations.", show_default="all cores")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Simulate on a dask.distributed cluster.")
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="Limit for one simulation.")
    ] = StudyOptions.timeout_s,
    out: options.Out = options.DEFAULT_OUT,
) -> StudyKeywords:
    if not ecg and (ecg_unit, ecg_rate, ecg_lead) != (None, None, None):
        raise InputError("--ecg-unit, --ecg-rate and --ecg-lead need --ecg")
    # A tolerance without a name is for every metric.
    tolerances = [text if "=" in text else f"*={text}" for text in tolerance or ()]
    return {
        "spec": spec,
        "corners": corners,
        "monte_carlo": monte_carlo,
        "stress": stress,
        "seed": seed,
        "keep": keep or (),
        "ecg": flows.EcgFile(ecg, ecg_unit, ecg_rate, ecg_lead) if ecg else None,
        "baseline": baseline,
        "tolerances": options.key_values("--tolerance", tolerances),
        "signoff": signoff,
        "jobs": jobs,
        "scheduler": scheduler,
        "timeout_s": timeout,
        "out": out,
    }


def with_study_flags(
    only: Collection[str] | None = None,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags above, or `only` some, in place of its argument `study`.

    typer reads a command's flags from its signature, so that is what this changes.
    """
    every_flag = inspect.signature(_keywords_from_flags).parameters
    flags = {name: flag for name, flag in every_flag.items() if only is None or name in only}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            command(study=_keywords_from_flags(**given), **arguments)

        parameters: list[inspect.Parameter] = []
        for name, parameter in inspect.signature(command).parameters.items():
            parameters += flags.values() if name == "study" else [parameter]
        by_keyword = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
        with_flags.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_flags

    return decorate


def input_files(study: StudyKeywords) -> list[Path | None]:
    """Return the files that the flags name as inputs, which no report may overwrite."""
    return [study["spec"], study["baseline"], study["ecg"].path if study["ecg"] else None]
