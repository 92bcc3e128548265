from .build import build_design
from .errors import CheckFailedError, InputError, MissingToolError, OutputError, SimulationError
from .extract.extraction import run_extraction
from .extract.parasitics import Parasitics
from .netlist_layout import LayoutResult, layout_netlist
from .result import RunResult
from .run import run_design
from .status import Status
from .testing import assert_drc_clean, assert_lvs_clean
from .verify.difference import LvsResult
from .verify.drc import run_drc
from .verify.lvs import run_lvs
from .verify.violation import DrcResult

__all__ = [
    "CheckFailedError",
    "DrcResult",
    "InputError",
    "LayoutResult",
    "LvsResult",
    "MissingToolError",
    "OutputError",
    "Parasitics",
    "RunResult",
    "SimulationError",
    "Status",
    "assert_drc_clean",
    "assert_lvs_clean",
    "build_design",
    "layout_netlist",
    "run_design",
    "run_drc",
    "run_extraction",
    "run_lvs",
]
