"""What a datasheet shows beyond the result itself."""

from collections.abc import Mapping
from dataclasses import dataclass

from ecg2gds.flows.benches.bench import Measurement
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.study.check_layout import Inspection
from ecg2gds.flows.study.options import Block


@dataclass(frozen=True)
class Evidence:
    """A failed check leaves `measurements` empty."""

    block: Block
    inspection: Inspection
    measurements: Mapping[str, Measurement]
    settings: Settings
    simulator_version: str

    @property
    def after(self) -> Measurement:
        return self.measurements.get("post_layout") or Measurement()
