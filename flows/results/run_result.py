"""What a run found, and its `metrics.json`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ecg2gds.flows.results.baseline import Comparison
from ecg2gds.flows.results.stress import Stress
from ecg2gds.flows.results.variation import Corners, MonteCarlo
from ecg2gds.flows.runtime.files import finite
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.metric import Metric
from ecg2gds.flows.specs.spec import EcgTest, Paper
from ecg2gds.flows.specs.standard_metrics import metric_named
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.violation import DrcResult

FORMAT = 1


@dataclass(frozen=True)
class Cause:
    """A parasitic that moved a metric. `effect` is the metric with it, less the metric without."""

    parasitic: str
    effect: float


@dataclass(frozen=True)
class MirroredPair:
    """Two nets that should be laid out alike, and the wiring capacitance of each."""

    nets: tuple[str, str]
    wiring_ff: tuple[float, float]

    @property
    def imbalance_percent(self) -> float:
        """The difference of the two capacitances, as a percentage of their mean."""
        first, second = self.wiring_ff
        return 200 * abs(first - second) / (first + second) if first + second else 0.0


@dataclass(frozen=True)
class LayoutCost:
    """What the layout did to the figures, how balanced it is, and where the noise comes from."""

    causes: Mapping[str, tuple[Cause, ...]] = field(default_factory=dict)  # by metric that moved
    mirrored: tuple[MirroredPair, ...] = ()
    noise_uvrms: Mapping[str, float] = field(default_factory=dict)  # by device, the largest first

    def to_json(self) -> dict[str, object]:
        return {
            "causes": {
                metric: [asdict(cause) for cause in causes]
                for metric, causes in self.causes.items()
            },
            "mirrored": [
                {
                    "nets": list(pair.nets),
                    "wiring_ff": list(pair.wiring_ff),
                    "imbalance_percent": pair.imbalance_percent,
                }
                for pair in self.mirrored
            ],
            "noise_uvrms": finite(self.noise_uvrms),
        }


@dataclass(frozen=True)
class RunResult:
    """The checks, figures and verdict of one run.

    `schematic` and `post_layout` hold the figures by metric. They are empty if a check failed. A
    design without benches has only its size in `post_layout`.
    """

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
    corners: Corners | None = None
    monte_carlo: MonteCarlo | None = None
    baseline: Comparison | None = None
    ecg_tests: tuple[EcgTest, ...] = ()
    layout_cost: LayoutCost = field(default_factory=LayoutCost)
    paper: Paper = field(default_factory=Paper)
    unsolved: Mapping[str, str] = field(default_factory=dict)  # why an ECG test has no figure
    declared_metrics: tuple[Metric, ...] = ()
    has_benches: bool = True
    stress: Stress | None = None

    @property
    def status(self) -> Status:
        """The verdict of the whole run. Limits are judged on the extracted netlist alone."""
        checks = overall((self.drc.status, self.lvs.status))
        if checks is not Status.PASS:
            return checks
        limits = [limit.judge(self.post_layout) for limit in self.limits]
        studies = (self.corners, self.monte_carlo, self.stress, self.baseline)
        further = [study.status for study in studies if study]
        return overall([checks, *limits, *further])

    def metric(self, name: str) -> Metric:
        """Return the unit and meaning of one of the figures."""
        return metric_named(name, self.declared_metrics)

    def requires(self, test: EcgTest) -> bool:
        """Whether the design must pass an ECG test, because its spec limits all its metrics."""
        return {limit.metric for limit in test.limits} <= {limit.metric for limit in self.limits}

    def to_json(self) -> dict[str, object]:
        """Return the content of `metrics.json`."""
        corners = self.corners.to_json() if self.corners else {"corners": [], "worst_corner": {}}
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
            "limits": self._limits_json(self.limits),
            "paper": asdict(self.paper) if self.paper.citation else None,
            "schematic": finite(self.schematic),
            "post_layout": finite(self.post_layout),
            "metrics": {
                metric.name: {
                    "unit": metric.unit,
                    "meaning": metric.meaning,
                    "better": metric.better,
                }
                for metric in self.declared_metrics
            },
            "ecg_tests": [
                {
                    "name": test.name,
                    "status": test.judge(self.post_layout),
                    "required": self.requires(test),
                    "limits": self._limits_json(test.limits),
                }
                for test in self.ecg_tests
            ],
            "layout_cost": self.layout_cost.to_json(),
            **corners,
            "monte_carlo": self.monte_carlo.to_json() if self.monte_carlo else None,
            "stress": self.stress.to_json() if self.stress else None,
            "baseline": self.baseline.to_json() if self.baseline else None,
        }

    def _limits_json(self, limits: tuple[Limit, ...]) -> dict[str, object]:
        return {
            limit.metric: {
                "min": limit.low,
                "max": limit.high,
                "status": limit.judge(self.post_layout),
            }
            for limit in limits
        }
