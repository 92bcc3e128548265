"""What a set of parameters would give after layout, estimated from its schematic."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecg2gds.cells.errors import Ecg2gdsError, UnknownNameError
from ecg2gds.flows.benches.amplifier_benches import PREREQUISITES
from ecg2gds.flows.benches.bench import Coverage, DeviceUnderTest, Plan
from ecg2gds.flows.benches.device_under_test import with_lumped
from ecg2gds.flows.benches.running import measure_trial
from ecg2gds.flows.benches.survey import Survey
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.study.design import Design
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign

_SIZES = ("area_um2", "width_um", "height_um")
# A first guess at the area, which the first layout corrects: the margin around a device, and the
# share of a layout that devices cover.
_SURROUND_UM = 1.5
_PACKING = 0.45
# The layout shifts a figure in one of these units. It scales any other.
_SHIFTED_UNITS = ("dB", "°", "%", "%/V", "V", "mV")


@dataclass
class Estimator:
    """Simulates the schematics of candidates, and corrects them by what the last layout did.

    A candidate is a set of values, which are laid over the `given` parameters.
    """

    design: Design
    given: Mapping[str, object]
    options: StudyOptions
    simulator: Simulator
    spec: Spec = field(default_factory=lambda: Spec(()))
    _survey: Survey | None = None
    _needed_benches: Collection[str] | None = None
    _corrections: dict[str, float] = field(default_factory=dict)  # a shift or a factor, by metric

    def resolved(self, values: Mapping[str, float]) -> ResolvedDesign:
        """Return the design at a candidate's parameters."""
        return ResolvedDesign.of(self.design, {**self.given, **values}, self.options)

    def prepare(self, objective: str, folder: Path) -> set[str]:
        """Simulate the starting point, and keep only the benches that the spec needs.

        Returns the metrics that can then be estimated. `folder` gets the decks of a survey.
        """
        start = self.resolved({})
        self._survey = start.setup.survey(_schematic(start), self.simulator, Settings(), folder)
        plan, dut = self._plan_and_schematic({})
        self.spec = plan.spec
        wanted = {objective, *(limit.metric for limit in plan.spec.limits)}
        found = measure_trial(plan, dut, self.simulator, Settings(), {})
        unknown = sorted(wanted.difference(found.metrics, _SIZES))
        if unknown and not found.errors:
            raise UnknownNameError("metric", unknown[0], (*found.metrics, *_SIZES))
        needed = []
        estimated = {"area_um2"}
        for make_bench in plan.benches:
            bench = make_bench(dut)
            # A bench that failed here might have measured any of the wanted metrics.
            measured = set(found.by_bench.get(bench.name, wanted))
            is_quick = bench.coverage > Coverage.TYPICAL
            if (is_quick and measured & wanted) or bench.name in PREREQUISITES:
                needed.append(bench.name)
                estimated |= measured
        self._needed_benches = needed
        return estimated

    def schematic(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return a candidate's figures. There are none for values that give no circuit."""
        try:
            plan, dut = self._plan_and_schematic(values)
        except Ecg2gdsError:
            return {}
        devices_um2 = sum(
            (device.w_um + _SURROUND_UM) * (device.l_um + _SURROUND_UM) * device.count
            for device in dut.netlist.devices
        )
        figures = measure_trial(plan, dut, self.simulator, Settings(), {}).metrics
        return figures | {"area_um2": devices_um2 / _PACKING}

    def corrected(self, schematic: Mapping[str, float]) -> dict[str, float]:
        """Return a schematic's figures as they would be after layout."""
        figures = dict(schematic)
        for metric in self._corrections.keys() & figures.keys():
            if self._is_shifted(metric):
                figures[metric] += self._corrections[metric]
            else:
                figures[metric] *= self._corrections[metric]
        return figures

    def learn(self, schematic: Mapping[str, float], post_layout: Mapping[str, float]) -> None:
        """Take the corrections from a candidate that has been laid out."""
        for metric in schematic.keys() & post_layout.keys():
            before, after = schematic[metric], post_layout[metric]
            if not math.isfinite(before + after):
                continue
            if self._is_shifted(metric):
                self._corrections[metric] = after - before
            elif before * after > 0:
                self._corrections[metric] = after / before

    def _is_shifted(self, metric: str) -> bool:
        return self.spec.metric(metric).unit in _SHIFTED_UNITS

    def _plan_and_schematic(self, values: Mapping[str, float]) -> tuple[Plan, DeviceUnderTest]:
        candidate = self.resolved(values)
        dut = _schematic(candidate)
        plan = candidate.setup.plan(dut.netlist, self._survey)
        if self._needed_benches is not None:
            needed = [make for make in plan.benches if make(dut).name in self._needed_benches]
            plan = replace(plan, benches=tuple(needed))
        return plan, dut


def _schematic(design: ResolvedDesign) -> DeviceUnderTest:
    schematic = Parasitics(design.source.netlist, (), (), {})
    return with_lumped(schematic, lumped(schematic), "A candidate's schematic")
