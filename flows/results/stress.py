"""What the stress tests found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from ecg2gds.flows.benches.bench import Chart
from ecg2gds.flows.runtime.files import finite
from ecg2gds.flows.status import Status, overall


@dataclass(frozen=True)
class Mark:
    """A place on the layout that a stress test points to."""

    label: str
    x_um: float
    y_um: float
    fails: bool


@dataclass(frozen=True)
class StressTest:
    """The outcome of one stress test. Its status is None if it does not apply to the design.

    `summary` is one sentence on the worst case, and `details` has a line for each further one.
    """

    name: str
    conditions: str
    status: Status | None
    summary: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    details: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    charts: tuple[Chart, ...] = field(default=(), repr=False, compare=False)

    def to_json(self) -> dict[str, object]:
        return {
            "name": self.name,
            "conditions": self.conditions,
            "status": self.status,
            "summary": self.summary,
            "details": list(self.details),
            "marks": [asdict(mark) for mark in self.marks],
        }


@dataclass(frozen=True)
class Stress:
    """All the stress tests of one design."""

    tests: tuple[StressTest, ...]

    @property
    def applied(self) -> list[StressTest]:
        return [test for test in self.tests if test.status]

    @property
    def status(self) -> Status:
        return overall(test.status for test in self.tests if test.status)

    @property
    def metrics(self) -> dict[str, float]:
        return {name: value for test in self.tests for name, value in test.metrics.items()}

    def to_json(self) -> dict[str, object]:
        tests = [test.to_json() for test in self.tests]
        return {"status": self.status, **finite(self.metrics), "tests": tests}
