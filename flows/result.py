"""What a run found, and its `metrics.json`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.spec import Limit
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.violation import DrcResult

FORMAT = 1


@dataclass(frozen=True)
class RunResult:
    """`schematic` and `post_layout` are empty if a check failed."""

    design: str
    folder: Path
    parameters: Mapping[str, object]
    width_um: float
    height_um: float
    drc: DrcResult
    lvs: LvsResult
    limits: tuple[Limit, ...]
    schematic: Mapping[str, float]
    post_layout: Mapping[str, float]

    @property
    def status(self) -> Status:
        """Limits are judged on the extracted netlist alone."""
        checks = overall((self.drc.status, self.lvs.status))
        if checks is not Status.PASS:
            return checks
        return overall((checks, *(limit.judge(self.post_layout) for limit in self.limits)))

    def to_json(self) -> dict[str, object]:
        checks: dict[str, DrcResult | LvsResult] = {"drc": self.drc, "lvs": self.lvs}
        return {
            "format": FORMAT,
            "design": self.design,
            "status": self.status,
            "checks": {name: check.status for name, check in checks.items()},
            "signoff": {
                name: check.runset.status for name, check in checks.items() if check.runset
            },
            "width_um": self.width_um,
            "height_um": self.height_um,
            "parameters": self.parameters,
            "limits": {
                limit.metric: {
                    "min": limit.low,
                    "max": limit.high,
                    "status": limit.judge(self.post_layout),
                }
                for limit in self.limits
            },
            "schematic": _finite(self.schematic),
            "post_layout": _finite(self.post_layout),
            "corners": [],
            "monte_carlo": None,
        }


def _finite(metrics: Mapping[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in metrics.items()}
