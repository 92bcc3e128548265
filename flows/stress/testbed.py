"""What every stress test works with: the extracted design, its benches and the simulator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from ecg2gds.flows.benches.bench import BenchMaker, DeviceUnderTest, Measurement, Plan
from ecg2gds.flows.benches.recovery import powering_up
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.running import Levels, measure_trial
from ecg2gds.flows.extract.extraction import DrawnWiring
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.spec import Spec


@dataclass(frozen=True)
class Testbed:
    """An extracted design that has been through its own benches.

    Attributes:
        plan_at: Gives the design's benches, at a supply over its nominal value.
        rig_at: Gives their rig likewise.
        extracted: The whole netlist, with every wire.
        dut: The same without the resistance of wires, which is what is simulated.
        typical: What the design's benches measured after layout.
        folder: Gets the decks behind each test's verdict.
        read_wiring: Reads the layout's shapes, which only a heavily loaded wire needs.
    """

    __test__ = False  # Despite its name, pytest must not collect it.

    plan_at: Callable[[float], Plan]
    rig_at: Callable[[float], Rig]
    extracted: Parasitics
    dut: DeviceUnderTest
    simulator: Simulator
    settings: Settings
    typical: Measurement
    folder: Path
    read_wiring: Callable[[], DrawnWiring]

    @cached_property
    def rig(self) -> Rig:
        return self.rig_at(1)

    @property
    def spec(self) -> Spec:
        return self.plan_at(1).spec

    @property
    def is_amplifier(self) -> bool:
        return self.rig.has("inp")

    @property
    def is_front_end(self) -> bool:
        return self.is_amplifier and not self.rig.is_op_amp

    def measure(
        self,
        benches: Sequence[BenchMaker],
        name: str = "",
        *,
        rig: Rig | None = None,
        settings: Settings | None = None,
        dut: DeviceUnderTest | None = None,
    ) -> Measurement:
        """Run benches in turn. Their decks are kept under `name`, if one is given.

        `rig` is the one that the benches were made with, if that is not the nominal one.
        """
        plan = replace(self.plan_at(1), benches=tuple(benches))
        if rig and plan.at_rest:
            at_rest = partial(rig.driven, "at rest")
            plan = replace(plan, at_rest=at_rest, powering_up=partial(powering_up, rig))
        return measure_trial(
            plan,
            dut or self.dut,
            self.simulator,
            settings or self.settings,
            self.guess_v,
            self.folder / name if name else None,
        )

    @property
    def guess_v(self) -> Levels:
        return self.typical.levels_v


def path_of(net: str) -> str:
    """Return a flat net's name as the designer knows it, such as `first/sumn`."""
    return net.replace("__", "/")


def first_error(measurement: Measurement) -> str:
    """Say why a bench gave no figures, or return an empty text if all did."""
    return next((f"in {bench}, {why}" for bench, why in measurement.errors.items()), "")
