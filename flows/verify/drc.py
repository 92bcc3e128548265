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
from ecg2gds.pdk.rules.density import DENSITIES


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


def run_drc(layout: str | Path, *, top: str | None = None, density: bool = False) -> DrcResult:
    """Check a GDS or OASIS file against the built-in rules; with `density`, as a whole die."""
    return check_rules(LayoutFile(layout, top), density=density)


def check_rules(layout: LayoutFile, *, density: bool = False) -> DrcResult:
    violations = (violation for rule in RULES for violation in _violations(rule, layout))
    return DrcResult(
        (*violations, *(_densities(layout) if density else ())), tuple(uncovered(layout))
    )


def _violations(rule: Rule, layout: LayoutFile) -> Iterator[Violation]:
    boxes = (m.bbox() for markers in rule.check.markers for m in layout.geometry(markers).each())
    for box in sorted({(b.left, b.bottom, b.right, b.top) for b in boxes}):
        yield Violation(rule.name, rule.message, _in_um(*box))


def _densities(layout: LayoutFile) -> Iterator[Violation]:
    die = layout.bbox_nm()
    for name, layer, shapes, least, most in DENSITIES:
        percent = 100 * layout.geometry(shapes).area() / die.area()
        if not least <= percent <= most:
            wanted = f"≥ {least:g}" if percent < least else f"≤ {most:g}"
            message = f"{layer} covers {percent:.1f} % of the die, and must cover {wanted} %"
            yield Violation(name, message, _in_um(die.left, die.bottom, die.right, die.top))


def _in_um(*sides_nm: int) -> tuple[float, float, float, float]:
    left, bottom, right, top = (round(side * DBU_UM, 3) for side in sides_nm)
    return left, bottom, right, top
