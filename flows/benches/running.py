"""Running a plan's benches: on several netlists in parallel, or in turn as one trial."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.benches.analyses import GEAR, MOST_STEPS
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement, Plan, inner
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.simulate.deck import Analysis, Search, Settings, Simulation
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.flows.simulate.simulator import Simulator

type Levels = Mapping[str, float]  # volts, by the simulator's name for the node

# What a bench's `measure` may raise on the results of a circuit that does not work.
MEASURING_ERRORS = (ArithmeticError, LookupError, ValueError)
_AT_REST = "at_rest"
_MANY_ANALYSES = 12
_POWER_UP_S = 30.0
_SAME_STATE_SHARE = 0.3  # of the highest voltage: the most that a net may differ from its guess
_OUTPUT_NODES = ("out", "out2", "outp", "outn", "rl")  # the nodes of a rig that the design drives


class _Job(NamedTuple):
    """One bench on one of the netlists."""

    dut_name: str
    bench: Bench


def measure_all(
    plan: Plan,
    duts: Mapping[str, DeviceUnderTest],
    simulator: Simulator,
    folder: Path,
    settings: Settings | None = None,
) -> dict[str, Measurement]:
    """Run every bench on each of the named netlists in parallel, in `folder/NAME/BENCH`.

    The first failed simulation stops the others. An ECG test is the exception: it may drive a
    design to where no solution is found, and that only fails the test.
    """
    settings = settings or Settings()
    measurements = {name: Measurement(temperature_c=settings.temperature_c) for name in duts}

    def run(job: _Job) -> Results | SimulationError:
        name, bench = job
        simulation = simulation_of(bench, duts[name], settings, measurements[name].levels_v)
        try:
            return simulator.run(simulation, folder / name / bench.name)
        except SimulationError as error:
            if not bench.is_ecg_test:
                raise
            return error

    def is_quick(job: _Job) -> bool:
        is_schematic = not duts[job.dut_name].net_of
        return job.bench.lumped or is_schematic

    if plan.at_rest:
        levels_v: Levels = {}  # Those of the schematic are the guess for the layout.
        for name, dut in duts.items():
            guess_v = _on_nets_of(dut, levels_v)
            levels_v = _levels_at_rest(plan, dut, simulator, settings, guess_v, folder / name)
            measurements[name].levels_v = levels_v
    jobs = [_Job(name, make(dut)) for make in plan.benches for name, dut in duts.items()]
    # The slowest are those with the resistance of wires, and then the last of a plan.
    slowest_first = jobs[::-1]
    slowest_first.sort(key=is_quick)
    outcomes = simulator.map("benches", run, slowest_first)
    outcome_of = {
        (name, bench.name): outcome
        for (name, bench), outcome in zip(slowest_first, outcomes, strict=True)
    }
    for name, bench in jobs:
        try:
            measurements[name].add_results(bench, outcome_of[name, bench.name])
        except Ecg2gdsError:
            raise
        except MEASURING_ERRORS as error:
            cause = f"no figures can be read from its results ({type(error).__name__}: {error})"
            raise SimulationError(cause, folder / name / bench.name) from error
    return measurements


def measure_trial(
    plan: Plan,
    dut: DeviceUnderTest,
    simulator: Simulator,
    settings: Settings,
    guess_v: Levels,
    folder: Path | None = None,
) -> Measurement:
    """Run the benches one after another, for one corner, die or sizing candidate.

    A failure does not raise. It is recorded in the measurement's `errors`, and the benches that
    need the missing figures are left out.
    """
    measurement = Measurement(temperature_c=settings.temperature_c)
    if plan.at_rest:
        try:
            measurement.levels_v = _levels_at_rest(plan, dut, simulator, settings, guess_v, folder)
        except SimulationError as error:
            measurement.add_error(_AT_REST, error)
            return measurement
    benches = []
    simulations = {}
    outcomes: dict[str, Results | Exception] = {}
    for make in plan.benches:
        bench = make(dut)
        if shortcut := bench.shortcut:
            simulation = simulation_of(shortcut.bench, dut, settings, measurement.levels_v)
            with suppress(SimulationError):
                results = simulator.run(simulation, folder / bench.name if folder else None)
                if shortcut.is_conclusive(results):
                    bench = shortcut.bench
                    outcomes[bench.name] = results
        benches.append(bench)
        if bench.name not in outcomes:
            simulations[bench.name] = simulation_of(bench, dut, settings, measurement.levels_v)
    for group in _grouped_by_circuit(simulations):
        try:
            outcomes |= _run_together(group, simulator, folder)
        except SimulationError as error:
            outcomes |= dict.fromkeys(group, error)
    for bench in benches:
        try:
            measurement.add_results(bench, outcomes[bench.name])
        except MEASURING_ERRORS as error:
            if not measurement.errors:  # Otherwise this one only follows from an earlier one.
                measurement.add_error(bench.name, error)
    return measurement


def _grouped_by_circuit(simulations: Mapping[str, Simulation]) -> list[dict[str, Simulation]]:
    """Group the simulations that can share a run. One that alters its circuit stays alone."""
    groups: defaultdict[object, dict[str, Simulation]] = defaultdict(dict)
    for name, simulation in simulations.items():
        alters_circuit = any(analysis.prepare for analysis in simulation.analyses.values())
        _title, _, elements = str(simulation.circuit).partition("\n")
        key = name if alters_circuit else (elements, simulation.design_text, simulation.settings)
        groups[key][name] = simulation
    return list(groups.values())


def _run_together(
    simulations: Mapping[str, Simulation], simulator: Simulator, folder: Path | None
) -> dict[str, Results]:
    """Run simulations of one circuit as one, since reading it takes longer than most analyses."""
    all_analyses = {
        f"{bench}_{name}": analysis
        for bench, simulation in simulations.items()
        for name, analysis in simulation.analyses.items()
    }
    first_bench = next(iter(simulations))
    combined = replace(simulations[first_bench], analyses=all_analyses)
    results = simulator.run(combined, folder / first_bench if folder else None)
    return {
        bench: {name: results[f"{bench}_{name}"] for name in simulation.analyses}
        for bench, simulation in simulations.items()
    }


def _levels_at_rest(
    plan: Plan,
    dut: DeviceUnderTest,
    simulator: Simulator,
    settings: Settings,
    guess_v: Levels,
    folder: Path | None,
) -> Levels:
    """Return the voltages of the design's outputs and inner nets with no signal.

    With a guess, a quick search and then a power-up come first, and count if they find much the
    same state. A guess from other conditions may mislead ngspice, so the last ones go without it.
    """
    assert plan.at_rest
    analyses = {"op": Analysis("op", ())}
    bench = Bench(_AT_REST, plan.at_rest(dut), analyses, lambda *_: Measurement(), lumped=True)

    def levels_from(first_guess_v: Levels, search: Search) -> Levels:
        simulation = replace(simulation_of(bench, dut, settings, first_guess_v), search=search)
        return levels_of(simulator.run(simulation, folder / _AT_REST if folder else None)["op"])

    def after_power_up() -> Levels:
        assert plan.powering_up
        powered_v = _levels_after_power_up(plan.powering_up(dut), dut, simulator, settings)
        return levels_from(powered_v, Search.SOURCE_STEPPING)

    power_ups: list[Callable[[], Levels]] = [after_power_up] if plan.powering_up else []
    if guess_v:
        quick_search: Callable[[], Levels] = partial(levels_from, guess_v, Search.SOURCE_STEPPING)
        for search in (quick_search, *power_ups):
            with suppress(SimulationError):
                levels_v = search()
                if _is_same_state(levels_v, guess_v):
                    return levels_v
        with suppress(SimulationError):
            return levels_from(guess_v, Search.EVERYTHING)
    try:
        return levels_from({}, Search.EVERYTHING)
    except SimulationError:
        for search in power_ups:
            with suppress(SimulationError):
                return search()
        raise


def _levels_after_power_up(
    circuit: Circuit, dut: DeviceUnderTest, simulator: Simulator, settings: Settings
) -> Levels:
    """Return the state that a circuit runs to. Comparators and timers can defeat a DC search."""
    command = f"tran 1m {_POWER_UP_S:g} 0 {_POWER_UP_S / 100:g} uic"
    analysis = Analysis(command, (), until=_POWER_UP_S, prepare=(GEAR,), most_steps=MOST_STEPS)
    simulation = Simulation(circuit, {"power_up": analysis}, dut.lumped_text, settings)
    return levels_of(simulator.run(simulation)["power_up"])


def levels_of(run: Vectors) -> Levels:
    """Return the last voltages of the design's outputs and inner nets, to guide other runs."""
    return {
        node: float(run[node][-1])
        for node in sorted(run)
        if node in _OUTPUT_NODES or _is_inner_net(node)
    }


def _is_same_state(levels_v: Levels, guess_v: Levels) -> bool:
    tolerance_v = _SAME_STATE_SHARE * max(map(abs, guess_v.values()))
    shared_nodes = levels_v.keys() & guess_v.keys()
    return all(abs(levels_v[node] - guess_v[node]) <= tolerance_v for node in shared_nodes)


def _on_nets_of(dut: DeviceUnderTest, levels_v: Levels) -> Levels:
    """Keep those of another netlist's levels whose nodes this one has too."""
    devices = (dut.lumped or dut).netlist.devices
    nodes = {inner(net) for device in devices for net in device.nets}.union(_OUTPUT_NODES)
    return {node: volts for node, volts in levels_v.items() if node in nodes}


def _is_inner_net(node: str) -> bool:
    """Whether a node is a net of the design. A further dot marks one inside a device's model."""
    prefix = inner("")
    return node.startswith(prefix) and "." not in node.removeprefix(prefix)


def simulation_of(
    bench: Bench, dut: DeviceUnderTest, settings: Settings, levels_v: Levels
) -> Simulation:
    """Return a bench's simulation, with `levels_v` as the first guess of its operating point.

    Only one node of each net gets the guess. The wires carry it to the others, and ngspice scans
    all the nodes for each one that has a guess.
    """
    dut_text = dut.lumped_text if bench.lumped else dut.text
    guess_v = {
        node: volts
        for node, volts in levels_v.items()
        if node not in _OUTPUT_NODES or node in bench.circuit.node_names
    }
    altering = [analysis for analysis in bench.analyses.values() if analysis.prepare]
    return Simulation(
        bench.circuit,
        bench.analyses,
        bench.design_text or dut_text,
        replace(settings, corner=bench.corner or settings.corner),
        guess_v,
        resets_between_analyses=bool(guess_v) and len(altering) >= _MANY_ANALYSES,
    )
