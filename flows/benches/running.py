"""Running a plan's benches: on several netlists at once, or one after another as one trial."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement, Plan, inner
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.simulate.deck import Analysis, Settings, Simulation
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.simulate.simulator import Simulator

type Levels = Mapping[str, float]  # volts, by the simulator's name for the node

AT_REST = "at_rest"
_MANY_ANALYSES = 12
_DRIVEN = ("out", "out2", "outp", "outn", "rl")  # the nodes of a rig that the design drives


def measure_all(
    plan: Plan,
    duts: Mapping[str, DeviceUnderTest],
    simulator: Simulator,
    folder: Path,
    settings: Settings | None = None,
) -> dict[str, Measurement]:
    """Each run has the folder `SUBJECT/BENCH`. The first failure stops the others.

    An ECG test may drive a design where no solution is found. That only fails the test.
    """
    usual = settings or Settings()

    def rest(name: str) -> Levels:
        return levels_at_rest(plan, duts[name], simulator, usual, {}, folder / name)

    def run(job: tuple[str, Bench]) -> Results | SimulationError:
        name, bench = job
        simulation = simulation_of(bench, duts[name], usual, measurements[name].levels_v)
        try:
            return simulator.run(simulation, folder / name / bench.name)
        except SimulationError as error:
            if not bench.is_ecg_test:
                raise
            return error

    measurements = {name: Measurement(temperature_c=usual.temperature_c) for name in duts}
    if plan.at_rest:
        found = simulator.map("operating points", rest, [*duts])
        for measurement, levels_v in zip(measurements.values(), found, strict=True):
            measurement.levels_v = levels_v
    benches = [(name, make(dut)) for make in plan.benches for name, dut in duts.items()]
    # The slowest start first: those with the resistance of wires, then the last of a plan.
    in_order = benches[::-1]
    in_order.sort(key=lambda job: job[1].lumped or not duts[job[0]].net_of)
    outcomes = simulator.map("benches", run, in_order)
    by_name = {(name, b.name): found for (name, b), found in zip(in_order, outcomes, strict=True)}
    for name, bench in benches:
        measurements[name].take(bench, by_name[name, bench.name])
    return measurements


def measure_trial(
    plan: Plan,
    dut: DeviceUnderTest,
    simulator: Simulator,
    settings: Settings,
    guess_v: Levels,
    folder: Path | None = None,
) -> Measurement:
    """What goes wrong is noted in `errors`, and the benches that need its figures are left out."""
    measurement = Measurement(temperature_c=settings.temperature_c)
    try:
        if plan.at_rest:
            measurement.levels_v = levels_at_rest(plan, dut, simulator, settings, guess_v, folder)
    except SimulationError as error:
        measurement.note(AT_REST, error)
        return measurement
    benches, outcomes = [make(dut) for make in plan.benches], dict[str, Results | Exception]()
    simulations = {b.name: simulation_of(b, dut, settings, measurement.levels_v) for b in benches}
    for names in _alike(simulations):
        analyses = {f"{n}_{a}": it for n in names for a, it in simulations[n].analyses.items()}
        try:
            found = simulator.run(
                replace(simulations[names[0]], analyses=analyses), folder and folder / names[0]
            )
            outcomes |= {n: {a: found[f"{n}_{a}"] for a in simulations[n].analyses} for n in names}
        except SimulationError as error:
            outcomes |= dict.fromkeys(names, error)
    for bench in benches:
        try:
            measurement.take(bench, outcomes[bench.name])
        except (ArithmeticError, LookupError, ValueError) as error:  # a dead circuit has no figures
            if not measurement.errors:
                measurement.note(bench.name, error)
    return measurement


def _alike(simulations: Mapping[str, Simulation]) -> Sequence[Sequence[str]]:
    """Benches of one circuit share a run, since reading it takes longer than most analyses."""
    groups = defaultdict[object, list[str]](list)
    for name, simulation in simulations.items():
        is_altered = any(analysis.prepare for analysis in simulation.analyses.values())
        elements = str(simulation.circuit).partition("\n")[2]
        key = (elements, simulation.design_text, simulation.settings)
        groups[name if is_altered else key].append(name)
    return [*groups.values()]


def levels_at_rest(
    plan: Plan,
    dut: DeviceUnderTest,
    simulator: Simulator,
    settings: Settings,
    guess_v: Levels,
    folder: Path | None,
) -> Levels:
    """A guess from other conditions may mislead ngspice, which then searches without it."""
    assert plan.at_rest
    bench = Bench(
        AT_REST, plan.at_rest(dut), {"op": Analysis("op", ())}, lambda _, it: it, lumped=True
    )
    simulation = simulation_of(bench, dut, settings, guess_v)
    try:
        found = simulator.run(simulation, folder and folder / AT_REST)["op"]
    except SimulationError:
        if not guess_v:
            raise
        return levels_at_rest(plan, dut, simulator, settings, {}, folder)
    return {
        node: float(found[node][0])
        for node in sorted(found)
        if node in _DRIVEN or _is_inner_net(node)
    }


def _is_inner_net(node: str) -> bool:
    """A further dot marks a node inside a device's model."""
    return node.startswith(inner("")) and "." not in node.removeprefix(inner(""))


def simulation_of(
    bench: Bench, dut: DeviceUnderTest, settings: Settings, levels_v: Levels
) -> Simulation:
    text = bench.design_text or (dut.lumped_text if bench.lumped else dut.text)
    guess_v = {
        node: volts
        for node, volts in levels_v.items()
        if node not in _DRIVEN or node in bench.circuit.node_names
    }
    if not bench.lumped:
        # Every node along a net's wires starts at the net's level.
        for node, net in dut.net_of.items():
            if inner(net) in levels_v:
                guess_v[inner(node)] = levels_v[inner(net)]
            elif net in _DRIVEN and net in levels_v and node != net:
                guess_v[inner(node)] = levels_v[net]
    settings = replace(settings, corner=bench.corner or settings.corner)
    rereads = bool(guess_v) and len(bench.analyses) >= _MANY_ANALYSES
    return Simulation(bench.circuit, bench.analyses, text, settings, guess_v, rereads)
