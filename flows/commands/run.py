"""The whole flow on one design."""

from collections.abc import Mapping
from typing import Any

from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import run_study


@takes_study_options
def run_design(
    name: DesignSource, parameters: Mapping[str, object] | None = None, **options: Any
) -> RunResult:
    """Build, check, extract, simulate and report, into `out/NAME`.

    `name` is a `Design`, a generator, the name of a library design, `FILE.py` or `FILE.py:NAME`.
    The options are those of `StudyOptions`. A failed check or limit is a result. An error leaves
    the folder as it was.
    """
    study = StudyOptions(**options)
    return run_study(ResolvedDesign.of(load_design(name), parameters, study), study)
