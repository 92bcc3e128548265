"""The whole flow on a user's own layout, netlist, benches and spec."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.benches.testbench import Testbench, read_testbenches
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.formats.supply_names import is_supply_name
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, SIMULATE_FILES
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.specs.spec_file import SpecFile, SpecSource
from ecg2gds.flows.study.options import Block, Machines, Study
from ecg2gds.flows.study.run_study import characterise
from ecg2gds.flows.verify.foundry_macros import verify_macros


def simulate_block(
    layout: str | Path,
    netlist: str | Path,
    benches: str | Path | Sequence[Testbench],
    spec: SpecSource,
    *,
    top: str | None = None,
    out: str | Path = DEFAULT_OUT,
    signoff: bool = False,
    corners: bool = False,
    monte_carlo: int = 0,
    seed: int = 1,
    keep: Collection[str] = (),
    baseline: str | Path | None = None,
    tolerances: Mapping[str, str | float] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    progress: Progress = silent,
) -> RunResult:
    """As `run_design`, into `out/CELL`.

    `benches` may be a Python file that defines them. `spec` is a TOML file, or its contents.
    """
    machines, asked = Machines(jobs, scheduler, timeout_s), SpecFile.read(spec)
    if not (asked.limits and (supply_v := asked.supply_v)):
        raise InputError("the spec needs supply_v, and at least one entry in [limits]")
    chosen = read_testbenches(Path(benches)) if isinstance(benches, str | Path) else benches
    names = Counter(bench.name for bench in chosen)
    if not names or max(names.values()) > 1:
        raise InputError("give one bench or more, each with a name of its own")
    file = LayoutFile(layout, top)
    schematic = read_schematic(netlist, file.name)
    supply_pins = [net for port, net in schematic.port_nets.items() if is_supply_name(port)]
    if len(supply_pins) == 1:  # with several, only the benches know which has this voltage
        schematic = replace(schematic, volts=schematic.volts | {supply_pins[0]: supply_v})
    results = {
        Path(out, file.file_name, file.file_name * e.startswith(".") + e).resolve()
        for e in SIMULATE_FILES
    }
    if Path(netlist).resolve() in results:
        raise InputError(f"{netlist}: the results would overwrite it; choose another --out")
    method = (
        f"The benches are the user's: {', '.join(names)}. They are given a supply of "
        f"{supply_v:g} V.",
        "The schematic is simulated as LVS reads it: flat, and without junction areas.",
    )

    def planner(supply_scale: float) -> Plan:
        makers = tuple(partial(bench.on, supply_v * supply_scale) for bench in chosen)
        return Plan(makers, asked.over(Spec(())), method)

    block = Block(
        file.file_name,
        f"{file.path.name} against {Path(netlist).name}.",
        (
            file_digest(file.path),
            file.name,
            schematic.netlist,
            schematic.port_nets,
            sorted(schematic.global_nets),
            verify_macros(file),
            schematic.obstacles,
            schematic.values,
            schematic.volts,
            schematic.notes,
        ),
        lambda _: (file.path, schematic),
        planner,
        SIMULATE_FILES,
        top=file.name,
        mirrored=asked.mirrored,
        has_own_benches=True,
    )
    study = Study(signoff, corners, monte_carlo, seed, sorted(keep), baseline, tolerances or {})
    return characterise(block, study, machines, out, progress)
