"""What a set of parameters would give after layout, from its schematic."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ecg2gds.cells.errors import Ecg2gdsError, UnknownNameError
from ecg2gds.cells.generator import Generator
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.bench import DeviceUnderTest, Plan, Reach
from ecg2gds.flows.benches.device_under_test import with_lumped
from ecg2gds.flows.benches.running import measure_trial
from ecg2gds.flows.designs.plans import plan_for
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator

SIZES = ("area_um2", "width_um", "height_um")
_ALWAYS = ("operating_point", "response", "leg_off")  # other benches need their figures
_SURROUND_UM, _PACKING = (
    1.5,
    0.45,
)  # of a device, and of devices in a layout; a layout corrects both


@dataclass
class Estimator:
    """`corrections` is what the last layout did to each metric: a difference or a ratio."""

    generator: Generator[Params]
    start: Params
    simulator: Simulator
    benches: Collection[int] | None = None  # by their place in the plan
    corrections: dict[str, float] = field(default_factory=dict)

    def narrow_to(self, wanted: Collection[str]) -> set[str]:
        """Keep only the benches that these metrics need. Returns those that it can estimate."""
        plan, dut = self._bench_setup(self.start)
        found = measure_trial(plan, dut, self.simulator, Settings(), {})
        for metric in sorted({*wanted} - {*found.metrics, *SIZES}) if not found.errors else ():
            raise UnknownNameError("metric", metric, (*found.metrics, *SIZES))
        benches = [make(dut) for make in plan.benches]
        self.benches = [
            index
            for index, b in enumerate(benches)
            if b.name in _ALWAYS
            or (b.reach > Reach.TYPICAL and {*found.by_bench.get(b.name, wanted)} & {*wanted})
        ]
        return {
            "area_um2",
            *(m for index in self.benches for m in found.by_bench.get(benches[index].name, wanted)),
        }

    def schematic(self, values: Mapping[str, float]) -> dict[str, float]:
        """Empty for values that give no circuit."""
        try:
            plan, dut = self._bench_setup(self.start.updated(values))
        except Ecg2gdsError:
            return {}
        area_um2 = sum(
            (d.w_um + _SURROUND_UM) * (d.l_um + _SURROUND_UM) * d.count for d in dut.netlist.devices
        )
        return measure_trial(plan, dut, self.simulator, Settings(), {}).metrics | {
            "area_um2": area_um2 / _PACKING
        }

    def corrected(self, schematic: Mapping[str, float]) -> dict[str, float]:
        changes = {
            m: schematic[m] + by if is_additive(m) else schematic[m] * by
            for m, by in self.corrections.items()
            if m in schematic
        }
        return dict(schematic) | changes

    def learn(self, schematic: Mapping[str, float], post_layout: Mapping[str, float]) -> None:
        for metric in schematic.keys() & post_layout.keys():
            before, after = schematic[metric], post_layout[metric]
            if math.isfinite(before + after) and (is_additive(metric) or before * after > 0):
                self.corrections[metric] = after - before if is_additive(metric) else after / before

    def _bench_setup(self, parameters: Params) -> tuple[Plan, DeviceUnderTest]:
        design, plan = self.generator.design(parameters), plan_for(parameters)
        schematic = Parasitics(
            Netlist(self.generator.name, design.ports, design.devices), (), (), {}
        )
        if self.benches is not None:
            plan = replace(plan, benches=tuple(plan.benches[index] for index in self.benches))
        return plan, with_lumped(schematic, lumped(schematic), "A candidate's schematic")


def is_additive(metric: str) -> bool:
    return metric.endswith(("_db", "_deg", "_percent", "_v", "_mv"))
