from .benches.standard_bench import StandardBench
from .benches.testbench import Testbench
from .commands.assertions import assert_drc_clean, assert_lvs_clean
from .commands.build import build_design
from .commands.compare import compare_designs
from .commands.drc import run_drc
from .commands.extract import run_extraction
from .commands.layout import LayoutResult, layout_netlist
from .commands.lvs import run_lvs
from .commands.run import run_design
from .commands.simulate import simulate_block
from .designs.loading import load_design
from .ecg.ecg_file import EcgFile
from .ecg.limits import ECG_TESTS
from .errors import CheckFailedError, InputError, MissingToolError, OutputError, SimulationError
from .extract.parasitics import Parasitics
from .precheck.precheck import PrecheckResult, run_precheck
from .results.run_result import RunResult
from .sizing.sizing import SizingResult, size_design
from .specs.hints import FrontEndHints
from .specs.limit import Limit
from .specs.metric import Metric
from .specs.pins import Pins
from .specs.spec import Paper
from .status import Status
from .study.committed_layout import CommittedLayoutWarning
from .study.design import Design, LayoutFiles
from .tapeout.die import DieResult, tapeout_die
from .tapeout.macro import tapeout_macro
from .verify.difference import LvsResult
from .verify.violation import DrcResult

__all__ = [
    "ECG_TESTS",
    "CheckFailedError",
    "CommittedLayoutWarning",
    "Design",
    "DieResult",
    "DrcResult",
    "EcgFile",
    "FrontEndHints",
    "InputError",
    "LayoutFiles",
    "LayoutResult",
    "Limit",
    "LvsResult",
    "Metric",
    "MissingToolError",
    "OutputError",
    "Paper",
    "Parasitics",
    "Pins",
    "PrecheckResult",
    "RunResult",
    "SimulationError",
    "SizingResult",
    "StandardBench",
    "Status",
    "Testbench",
    "assert_drc_clean",
    "assert_lvs_clean",
    "build_design",
    "compare_designs",
    "layout_netlist",
    "load_design",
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
