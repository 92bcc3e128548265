from .build import build_design
from .errors import CheckFailedError, InputError, MissingToolError, OutputError, SimulationError
from .extract.extraction import run_extraction
from .extract.parasitics import Parasitics
from .result import RunResult
from .run import run_design
from .status import Status
from .verify.drc import DrcResult, run_drc
from .verify.lvs import LvsResult, run_lvs

__all__ = [
    "CheckFailedError",
    "DrcResult",
    "InputError",
    "LvsResult",
    "MissingToolError",
    "OutputError",
    "Parasitics",
    "RunResult",
    "SimulationError",
    "Status",
    "build_design",
    "run_design",
    "run_drc",
    "run_extraction",
    "run_lvs",
]
