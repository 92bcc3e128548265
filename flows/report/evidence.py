"""What a datasheet shows beyond the result itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.bench import Measurement, Plan
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.simulate.deck import Settings


@dataclass(frozen=True)
class Evidence:
    """The layout, netlists and curves behind a result, and how they were obtained.

    After a failed check there are no netlists. `measurements` has the keys `schematic` and
    `post_layout`, or is empty if nothing was simulated.
    """

    summary: str
    parameters: Params | None
    ports: tuple[str, ...]
    gds_sha256: str
    viewer: Mapping[str, object]
    settings: Settings
    schematic: Netlist | None = None
    extracted: Parasitics | None = None
    plan: Plan = field(default_factory=lambda: Plan(()))
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    simulator_version: str = ""

    @property
    def after(self) -> Measurement:
        """What was measured after layout."""
        return self.measurements.get("post_layout") or Measurement()
