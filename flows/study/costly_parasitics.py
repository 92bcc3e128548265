"""Which parasitics moved a metric: each is taken out in turn, and the bench runs again.

Wiring capacitance is taken out by groups of nets, a sub-block at a time. The group that explains
most is then split, until single nets remain or the budget is spent. Mirrored nets stay together,
since taking out one alone would unbalance the circuit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from ecg2gds.cells.netlist import inside_resistors
from ecg2gds.flows.benches.bench import (
    Bench,
    BenchMaker,
    Coverage,
    DeviceUnderTest,
    Measurement,
    Plan,
)
from ecg2gds.flows.benches.device_under_test import dut_of
from ecg2gds.flows.benches.running import MEASURING_ERRORS, simulation_of
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.extract.node_names import GROUND
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.results.run_result import Cause
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.pdk.devices import WELL_DIODE_03V3, WELL_DIODE_06V0, Kind

_SIMULATIONS_PER_BENCH = 24
_MOST_GROUPS = 8  # that one group is split into
_MOST_CAUSES = 3  # for each metric
# The share of a metric's change that a group must explain to be split, and a cause to be reported.
_WORTH_SPLITTING = 0.3
_WORTH_REPORTING = 0.1

_RESISTANCE = "wire resistance"
_WELLS = "well junctions"
_JUNCTIONS = "fingers and junctions as drawn"

type _NetSet = tuple[str, ...]  # never split: a net, a mirrored pair, or all joints of resistors
type _Group = tuple[_NetSet, ...]
type _Parasitic = str | _Group  # one of the three kinds above, or a group's wiring capacitance
type _Metrics = Mapping[str, float]


@dataclass
class _Search:
    """The search for the causes of what changed in one bench's metrics."""

    make_bench: BenchMaker
    schematic: _Metrics
    post_layout: _Metrics
    changes: _Metrics  # from the schematic, of each metric that moved
    earlier: Measurement  # of the benches before this one
    lumped: _Metrics = field(default_factory=dict)  # with every parasitic but wire resistance
    effects: dict[_Parasitic, dict[str, float]] = field(default_factory=dict)  # then by metric
    simulations: int = 0

    def record(self, parasitic: _Parasitic, measured: _Metrics) -> None:
        """Record a parasitic's effects from its simulation. Wire resistance must come first."""
        self.simulations += 1
        if parasitic == _RESISTANCE:
            self.lumped = measured
            with_it, without = self.post_layout, measured
        elif parasitic == _JUNCTIONS:  # They are all that was left in, beyond the schematic.
            with_it, without = measured, self.schematic
        else:
            with_it, without = self.lumped, measured
        self.effects[parasitic] = {}
        for metric in self.changes:
            effect = with_it.get(metric, math.nan) - without.get(metric, math.nan)
            if math.isfinite(effect):
                self.effects[parasitic][metric] = effect

    def explained_share(self, parasitic: _Parasitic) -> float:
        """Return the largest share of any metric's change that a parasitic explains."""
        effects = self.effects[parasitic]
        return max((effects[metric] / self.changes[metric] for metric in effects), default=0)

    def split_largest_group(self) -> list[_Group]:
        """Drop the group that explains most, and return its parts, if that is worth simulating."""
        groups = [group for group in self.effects if not isinstance(group, str) and len(group) > 1]
        if not groups or self.simulations >= _SIMULATIONS_PER_BENCH:
            return []
        largest = max(groups, key=self.explained_share)
        if self.explained_share(largest) < _WORTH_SPLITTING:
            return []
        del self.effects[largest]
        return _split(largest)

    def causes_of(self, metric: str, dut: DeviceUnderTest) -> tuple[Cause, ...]:
        """Return the parasitics that explain most of a metric's change, the largest first."""
        causes = [
            Cause(_label(parasitic, dut), effects[metric])
            for parasitic, effects in self.effects.items()
            if effects.get(metric, 0) / self.changes[metric] >= _WORTH_REPORTING
        ]
        causes.sort(key=lambda cause: -abs(cause.effect))
        return tuple(causes[:_MOST_CAUSES])


@dataclass(frozen=True)
class ParasiticSensitivity:
    """Traces the changes from schematic to layout to the parasitics that cause them.

    `lumped` is the extracted netlist without the resistance of its wires.
    """

    plan: Plan
    lumped: Parasitics
    mirrored: Sequence[tuple[str, str]]
    simulator: Simulator
    settings: Settings

    def causes(self, before: Measurement, after: Measurement) -> dict[str, tuple[Cause, ...]]:
        """Return the main causes for each metric that moved and whose bench could be repeated."""
        dut = dut_of(self.lumped)
        searches = list(self._searches(dut, before, after))
        first: list[_Parasitic] = [_RESISTANCE, _WELLS, _JUNCTIONS, *_split(self._net_sets(dut))]
        jobs = [(search, parasitic) for search in searches for parasitic in first]
        while jobs:
            found = self.simulator.map("parasitics", lambda job: self._measure(*job), jobs)
            for (search, parasitic), metrics in zip(jobs, found, strict=True):
                search.record(parasitic, metrics)
            jobs = []
            for search in searches:
                jobs += [(search, part) for part in search.split_largest_group()]
        causes: dict[str, tuple[Cause, ...]] = {}
        for search in searches:
            for metric in search.changes:
                if not causes.get(metric):  # Two benches may measure the same metric.
                    causes[metric] = search.causes_of(metric, dut)
        return causes

    def _searches(
        self, dut: DeviceUnderTest, before: Measurement, after: Measurement
    ) -> Iterator[_Search]:
        """Yield a search for each bench that has a metric that moved, and is worth repeating."""
        known: dict[str, float] = {}
        for make_bench in self.plan.benches:
            bench = make_bench(dut)
            old = before.by_bench.get(bench.name, {})
            new = after.by_bench.get(bench.name, {})
            changes = {
                name: new[name] - old[name]
                for name in new
                if self._has_moved(name, old, new)
                # A later bench may replace the figure with one that has not moved.
                and self._has_moved(name, before.metrics, after.metrics)
            }
            if changes and not (bench.is_ecg_test or self._is_slow(bench)):
                earlier = Measurement(dict(known), levels_v=after.levels_v)
                yield _Search(make_bench, old, new, changes, earlier)
            known |= new

    def _has_moved(self, name: str, old: _Metrics, new: _Metrics) -> bool:
        return name in old and self.plan.spec.metric(name).has_moved(old[name], new[name])

    def _is_slow(self, bench: Bench) -> bool:
        """Whether a bench is too slow to repeat so often, as a front end's transients are."""
        is_transient = any(each.command.startswith("tran") for each in bench.analyses.values())
        is_large = self.plan.lumping_ohm > 0
        return bench.coverage is Coverage.TYPICAL or (is_transient and is_large)

    def _net_sets(self, dut: DeviceUnderTest) -> _Group:
        """Return the nets that have wiring capacitance, the most heavily loaded first.

        Supplies are left out. They are the far end of most capacitance, and not a cause.
        """
        bulks = {
            device.nets[-1]
            for device in dut.netlist.devices
            if device.model.kind in (Kind.MOSFET, Kind.RESISTOR)
        }
        supplies = {GROUND} | bulks.intersection(dut.netlist.ports)
        set_of: dict[str, _NetSet] = {net: pair for pair in self.mirrored for net in pair}
        joints = tuple(sorted(inside_resistors(dut.netlist)))
        set_of |= dict.fromkeys(joints, joints)
        net_sets = {set_of.get(net, (net,)) for net in dut.wiring_ff if net not in supplies}
        return tuple(sorted(net_sets, key=lambda nets: (-_total_ff(nets, dut), nets)))

    def _measure(self, search: _Search, parasitic: _Parasitic) -> _Metrics:
        """Run a search's bench on the netlist that shows a parasitic's effect."""
        dut = dut_of(self._netlist_for(parasitic))
        bench = search.make_bench(dut)
        measurement = Measurement(dict(search.earlier.metrics))
        try:
            simulation = simulation_of(bench, dut, self.settings, search.earlier.levels_v)
            measurement.add_results(bench, self.simulator.run(simulation))
        except (SimulationError, *MEASURING_ERRORS):
            return {}  # The circuit needs what was taken out, so there is no figure to compare.
        return measurement.by_bench[bench.name]

    def _netlist_for(self, parasitic: _Parasitic) -> Parasitics:
        """Return the lumped netlist without a parasitic.

        Drawn junctions cannot be taken out, so for them every other parasitic is taken out.
        """
        if not isinstance(parasitic, str):
            return _without_capacitance(self.lumped, set(chain.from_iterable(parasitic)))
        if parasitic == _WELLS:
            return _without_wells(self.lumped)
        if parasitic == _JUNCTIONS:
            return _without_capacitance(_without_wells(self.lumped), set(self.lumped.net_of))
        return self.lumped


def _without_wells(parasitics: Parasitics) -> Parasitics:
    wells = (WELL_DIODE_03V3, WELL_DIODE_06V0)
    devices = tuple(device for device in parasitics.netlist.devices if device.model not in wells)
    return replace(parasitics, netlist=replace(parasitics.netlist, devices=devices))


def _without_capacitance(parasitics: Parasitics, nets: set[str]) -> Parasitics:
    kept = tuple(
        (first, second, capacitance_ff)
        for first, second, capacitance_ff in parasitics.capacitors_ff
        if first not in nets and second not in nets
    )
    return replace(parasitics, capacitors_ff=kept)


def _label(parasitic: _Parasitic, dut: DeviceUnderTest) -> str:
    """Describe a parasitic for the datasheet, as in `12.5 fF on 4 nets in first/ota`."""
    if isinstance(parasitic, str):
        return parasitic
    nets = list(chain.from_iterable(parasitic))
    if inside_resistors(dut.netlist).issuperset(nets):
        where = "the joints of resistors"
    elif len(parasitic) == 1:
        where = " and ".join(nets)
    elif block := "__".join(_common_path(parasitic)):
        where = f"{len(nets)} nets in {block}"
    else:
        examples = [net_set[0] for net_set in parasitic if len(net_set) <= 2][:3]
        where = ", ".join(examples)
        if len(nets) > len(examples):
            where += f" and {len(nets) - len(examples)} more"
    return f"{_total_ff(nets, dut):,.1f} fF on {where.replace('__', '/')}"


def _total_ff(nets: Sequence[str], dut: DeviceUnderTest) -> float:
    return sum(dut.wiring_ff.get(net, 0) for net in nets)


def _path_of(net_set: _NetSet) -> list[str]:
    """Return the instances down to the first net of a set, and then that net's own name."""
    return net_set[0].split("__")


def _common_path(group: _Group) -> list[str]:
    """Return the instances down to the smallest block that holds the whole group."""
    block_paths = [_path_of(net_set)[:-1] for net_set in group]
    common = []
    for names in zip(*block_paths, strict=False):
        if len(set(names)) > 1:
            break
        common.append(names[0])
    return common


def _split(group: _Group) -> list[_Group]:
    """Split a group by the next level of the hierarchy. If that gives too many, the last merge."""
    depth = len(_common_path(group))
    by_block: defaultdict[str, list[_NetSet]] = defaultdict(list)
    for net_set in group:
        by_block[_path_of(net_set)[depth]].append(net_set)
    parts: list[_Group]
    if len(by_block) > 1:
        parts = [tuple(net_sets) for net_sets in by_block.values()]
    else:
        parts = [(net_set,) for net_set in group]
    if len(parts) <= _MOST_GROUPS:
        return parts
    separate, merged = parts[: _MOST_GROUPS - 1], parts[_MOST_GROUPS - 1 :]
    return [*separate, tuple(chain.from_iterable(merged))]
