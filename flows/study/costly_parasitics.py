"""Which parasitics moved a metric: each is taken out in turn, and the bench runs again.

Wiring capacitance goes by groups of nets, a sub-block at a time and mirrored nets together. The
group that explains most is then split, until single nets remain or the budget is spent.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ecg2gds.cells.netlist import inside_resistors
from ecg2gds.flows.benches.bench import Bench, Coverage, DeviceUnderTest, Measurement, Plan
from ecg2gds.flows.benches.device_under_test import dut_of
from ecg2gds.flows.benches.running import simulation_of
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.extract.parasitics import GROUND, Parasitics
from ecg2gds.flows.results.run_result import Cause
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.pdk.devices import WELL_DIODE_03V3, WELL_DIODE_06V0, Kind

_BUDGET = 24  # simulations for each bench
_MOST_GROUPS = 8
_WORTH_SPLITTING, _WORTH_NAMING, _MOST_NAMED = 0.3, 0.1, 3
_WELLS = "well junctions"
_JUNCTIONS = "fingers and junctions as drawn"
_RESISTANCE = "wire resistance"

type _Unit = tuple[str, ...]  # a net, or a mirrored pair
type _Suspect = str | tuple[_Unit, ...]


@dataclass
class _Search:
    """For one bench. `effects` has, by suspect, what it adds to each metric that moved."""

    index: int  # in the plan
    moves: Mapping[str, float]
    earlier: Measurement
    whole: Mapping[str, float] = field(default_factory=dict)
    effects: dict[_Suspect, dict[str, float]] = field(default_factory=dict)
    spent: int = 0

    def weight(self, suspect: _Suspect) -> float:
        return max(
            (effect / self.moves[m] for m, effect in self.effects[suspect].items()), default=0
        )


@dataclass(frozen=True)
class Attribution:
    """`lumped` is the extracted netlist without the resistance of its wires."""

    plan: Plan
    lumped: Parasitics
    mirrored: Sequence[tuple[str, str]]
    simulator: Simulator
    settings: Settings

    def causes(self, before: Measurement, after: Measurement) -> dict[str, tuple[Cause, ...]]:
        whole = dut_of(self.lumped)
        benches = [make(whole) for make in self.plan.benches]
        searches = [*self._searches(benches, before, after)]
        first: list[_Suspect] = ["", _WELLS, _JUNCTIONS, *_split(self._units(whole))]
        jobs = [(search, suspect) for search in searches for suspect in first]
        while jobs:
            found = self.simulator.map("parasitics", lambda job: self._without(*job), jobs)
            for (search, suspect), metrics in zip(jobs, found, strict=True):
                search.spent += 1
                name = benches[search.index].name
                if not suspect:
                    search.whole = metrics
                with_it, without = {
                    "": (after.by_bench[name], metrics),
                    _JUNCTIONS: (metrics, before.by_bench[name]),
                }.get(suspect if isinstance(suspect, str) else "nets", (search.whole, metrics))
                effects = {
                    m: with_it.get(m, math.nan) - without.get(m, math.nan) for m in search.moves
                }
                search.effects[suspect or _RESISTANCE] = {
                    m: e for m, e in effects.items() if math.isfinite(e)
                }
            jobs = [(search, part) for search in searches for part in _next_split(search)]
        causes: dict[str, tuple[Cause, ...]] = {}
        for search in searches:
            for metric, move in search.moves.items():
                named = [
                    Cause(self._label(s, whole), e[metric])
                    for s, e in search.effects.items()
                    if e.get(metric, 0) / move >= _WORTH_NAMING
                ]
                named.sort(key=lambda cause: -abs(cause.effect))
                causes.setdefault(metric, ())
                causes[metric] = causes[metric] or (*named[:_MOST_NAMED],)
        return causes

    def _searches(
        self, benches: Sequence[Bench], before: Measurement, after: Measurement
    ) -> Iterator[_Search]:
        """A large front end's transients are too slow to repeat so often."""
        known: dict[str, float] = {}
        for index, bench in enumerate(benches):
            old, new = (side.by_bench.get(bench.name, {}) for side in (before, after))
            moves = {
                m: new[m] - old[m]
                for m in new
                if m in old and self.plan.spec.metric(m).has_moved(old[m], new[m])
            }
            is_transient = any(a.command.startswith("tran") for a in bench.analyses.values())
            is_slow = bench.coverage is Coverage.TYPICAL or (is_transient and self.plan.lumping_ohm)
            if moves and not (is_slow or bench.is_ecg_test):
                yield _Search(index, moves, Measurement(dict(known), levels_v=after.levels_v))
            known |= new

    def _units(self, whole: DeviceUnderTest) -> tuple[_Unit, ...]:
        """The most heavily loaded first.

        A supply is the far end of most capacitance, not a cause.
        """
        bulks = {
            d.nets[-1]
            for d in whole.netlist.devices
            if d.model.kind in (Kind.MOSFET, Kind.RESISTOR)
        }
        supplies = {GROUND, *bulks.intersection(whole.netlist.ports)}
        pair_of: dict[str, _Unit] = {net: pair for pair in self.mirrored for net in pair}
        inside = tuple(sorted(inside_resistors(whole.netlist)))
        pair_of |= dict.fromkeys(inside, inside)
        units = {pair_of.get(net, (net,)) for net in whole.wiring_ff if net not in supplies}
        return tuple(sorted(units, key=lambda unit: (-_total_ff(unit, whole), unit)))

    def _without(self, search: _Search, suspect: _Suspect) -> Mapping[str, float]:
        devices, nets = self.lumped.netlist.devices, set[str]()
        if suspect in (_WELLS, _JUNCTIONS):
            devices = tuple(d for d in devices if d.model not in (WELL_DIODE_03V3, WELL_DIODE_06V0))
        if suspect == _JUNCTIONS:  # they are all that then sets it apart from the schematic
            nets = {*self.lumped.net_of}
        elif not isinstance(suspect, str):
            nets = {net for unit in suspect for net in unit}
        kept = tuple(c for c in self.lumped.capacitors_ff if nets.isdisjoint(c[:2]))
        netlist = replace(self.lumped.netlist, devices=devices)
        dut = dut_of(replace(self.lumped, netlist=netlist, capacitors_ff=kept))
        bench = self.plan.benches[search.index](dut)
        trial = Measurement(dict(search.earlier.metrics))
        try:
            trial.add_results(
                bench,
                self.simulator.run(
                    simulation_of(bench, dut, self.settings, search.earlier.levels_v)
                ),
            )
        except (SimulationError, ArithmeticError, LookupError, ValueError):
            return {}  # the circuit needs what was taken out, so there is no figure to compare
        return trial.by_bench[bench.name]

    def _label(self, suspect: _Suspect, whole: DeviceUnderTest) -> str:
        if isinstance(suspect, str):
            return suspect
        nets = [net for unit in suspect for net in unit]
        if inside_resistors(whole.netlist).issuperset(nets):
            where = "the joints of resistors"
        elif len(suspect) == 1:
            where = " and ".join(nets)
        elif block := "__".join(_common_path(suspect)):
            where = f"{len(nets)} nets in {block}"
        else:
            named = [unit[0] for unit in suspect if len(unit) <= 2][:3]
            where = ", ".join(named) + f" and {len(nets) - len(named)} more" * (nets != named)
        return f"{_total_ff(nets, whole):,.1f} fF on {where.replace('__', '/')}"


def _total_ff(nets: Sequence[str], whole: DeviceUnderTest) -> float:
    return sum(whole.wiring_ff.get(net, 0) for net in nets)


def _common_path(units: Sequence[_Unit]) -> list[str]:
    paths = [unit[0].split("__")[:-1] for unit in units]
    shared = [len(set(names)) == 1 for names in zip(*paths, strict=False)]
    return paths[0][: [*shared, False].index(False)] if paths else []


def _split(units: Sequence[_Unit]) -> list[tuple[_Unit, ...]]:
    """By the next level of the hierarchy. Where that gives too many, the smallest share a group."""
    depth, groups = len(_common_path(units)), defaultdict[str, list[_Unit]](list)
    for unit in units:
        groups[unit[0].split("__")[depth]].append(unit)
    parts: list[tuple[_Unit, ...]] = (
        [tuple(group) for group in groups.values()] if len(groups) > 1 else [(u,) for u in units]
    )
    if len(parts) <= _MOST_GROUPS:
        return parts
    return [
        *parts[: _MOST_GROUPS - 1],
        tuple(u for part in parts[_MOST_GROUPS - 1 :] for u in part),
    ]


def _next_split(search: _Search) -> list[tuple[_Unit, ...]]:
    """The parts that take the place of the weightiest group."""
    groups = [s for s in search.effects if not isinstance(s, str) and len(s) > 1]
    group = max(groups, key=search.weight, default=None)
    if group is None or search.weight(group) < _WORTH_SPLITTING or search.spent >= _BUDGET:
        return []
    del search.effects[group]
    return _split(group)
