from .block import simulate_block
from .build import build_design
from .compare import compare_designs
from .errors import CheckFailedError, InputError, MissingToolError, OutputError, SimulationError
from .extract.extraction import run_extraction
from .extract.parasitics import Parasitics
from .netlist_layout import LayoutResult, layout_netlist
from .precheck.precheck import PrecheckResult, run_precheck
from .result import RunResult
from .run import run_design
from .simulate.ecg_file import EcgFile
from .simulate.testbench import Testbench
from .sizing.sizing import SizingResult, size_design
from .status import Status
from .tapeout.die import DieResult, tapeout_die
from .tapeout.macro import tapeout_macro
from .testing import assert_drc_clean, assert_lvs_clean
from .verify.difference import LvsResult
from .verify.drc import run_drc
from .verify.lvs import run_lvs
from .verify.violation import DrcResult

__all__ = [
    "CheckFailedError",
    "DieResult",
    "DrcResult",
    "EcgFile",
    "InputError",
    "LayoutResult",
    "LvsResult",
    "MissingToolError",
    "OutputError",
    "Parasitics",
    "PrecheckResult",
    "RunResult",
    "SimulationError",
    "SizingResult",
    "Status",
    "Testbench",
    "assert_drc_clean",
    "assert_lvs_clean",
    "build_design",
    "compare_designs",
    "layout_netlist",
    "run_design",
    "run_drc",
    "run_extraction",
    "run_lvs",
    "run_precheck",
    "simulate_block",
    "size_design",
    "tapeout_die",
    "tapeout_macro",
]
