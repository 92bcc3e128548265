"""A broken design rule, and the verdict on a layout."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import count

from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.verdict import Verdict


@dataclass(frozen=True)
class Violation:
    """`bbox` is left, bottom, right, top in µm, in the top cell's coordinates.

    `cell` is the deepest cell that holds all the shapes involved.
    """

    rule: str
    message: str
    bbox: tuple[float, float, float, float]
    cell: str

    def __str__(self) -> str:
        left, bottom, right, top = self.bbox
        centre = f"({(left + right) / 2:.7g}, {(bottom + top) / 2:.7g})"
        return f"{self.rule} {self.message}, in {self.cell} at {centre}"


def rules_in_turn(violations: Sequence[Violation]) -> list[Violation]:
    """The first of each rule, then the second of each, so that a short list shows every rule."""
    turns: dict[str, count[int]] = defaultdict(count)
    return sorted(violations, key=lambda violation: next(turns[violation.rule]))


@dataclass(frozen=True)
class DrcResult(Verdict):
    """`unchecked` says what was not covered. `runset` is the verdict of a KLayout runset.

    `notes` do not change the verdict.
    """

    violations: tuple[Violation, ...]
    unchecked: tuple[str, ...]
    runset: "DrcResult | None" = None
    notes: tuple[str, ...] = ()

    @property
    def own_status(self) -> Status:
        if self.violations:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS

    def _findings(self) -> tuple[object, ...]:
        return self.violations

    def _own_json(self) -> dict[str, object]:
        return {
            "violations": [asdict(v) for v in self.violations],
            "unchecked": [*self.unchecked],
            "notes": [*self.notes],
        }
