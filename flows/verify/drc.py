"""Design-rule check of a layout file."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.coverage import uncovered
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import RULES
from ecg2gds.pdk.rules.checks import Rule


@dataclass(frozen=True)
class Violation:
    """`bbox` is left, bottom, right, top in µm, in the top cell's coordinates."""

    rule: str
    message: str
    bbox: tuple[float, float, float, float]

    def __str__(self) -> str:
        left, bottom, right, top = self.bbox
        return f"{self.rule} {self.message}, at ({(left + right) / 2:g}, {(bottom + top) / 2:g})"


@dataclass(frozen=True)
class DrcResult:
    """`unchecked` says what the layout holds that the rules do not cover."""

    violations: tuple[Violation, ...]
    unchecked: tuple[str, ...]

    @property
    def status(self) -> Status:
        if self.violations:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS

    def to_json(self) -> dict[str, object]:
        return {"format": 1, "status": self.status, **asdict(self)}


def run_drc(layout: str | Path, *, top: str | None = None) -> DrcResult:
    """Check a GDS or OASIS file against the built-in gf180mcuD rules."""
    return check_rules(LayoutFile(layout, top))


def check_rules(layout: LayoutFile) -> DrcResult:
    violations = (violation for rule in RULES for violation in _violations(rule, layout))
    return DrcResult(tuple(violations), tuple(uncovered(layout)))


def _violations(rule: Rule, layout: LayoutFile) -> Iterator[Violation]:
    boxes = (m.bbox() for markers in rule.check.markers for m in layout.geometry(markers).each())
    for box in sorted({(b.left, b.bottom, b.right, b.top) for b in boxes}):
        left, bottom, right, top = (round(side * DBU_UM, 3) for side in box)
        yield Violation(rule.name, rule.message, (left, bottom, right, top))
