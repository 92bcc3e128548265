"""The whole flow on a user's own layout and netlist."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecg2gds.flows.benches.testbench import Testbench, read_testbenches
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.specs.spec_file import SpecFile, SpecSource
from ecg2gds.flows.study.design import Design, LayoutFiles
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import run_study


@takes_study_options
def simulate_block(
    layout: str | Path,
    netlist: str | Path,
    benches: str | Path | Sequence[Testbench] | None = None,
    spec: SpecSource | None = None,
    *,
    top: str | None = None,
    **options: Any,
) -> RunResult:
    """Do as `run_design` does with a finished layout and its netlist, into `out/CELL`.

    `spec` is a TOML file, or its contents. If it gives the roles of the pins, the standard benches
    are run. `benches` are your own, or a Python file that defines them.
    """
    study = StudyOptions(spec=spec, **options)
    asked = SpecFile.read(spec)
    has_standard_benches = asked.pins is not None and asked.pins.is_amplifier
    if not has_standard_benches:
        if not benches:
            raise InputError(
                "give one bench or more, or a spec whose [pins] table has electrodes or inputs"
            )
        if not (asked.limits and asked.supply_v):
            raise InputError("the spec needs supply_v, and at least one entry in [limits]")
    if isinstance(benches, str | Path):
        benches = read_testbenches(Path(benches))
    design = Design(LayoutFiles(layout, netlist, top), benches=list(benches or ()))
    return run_study(ResolvedDesign.of(design, None, study), study)
