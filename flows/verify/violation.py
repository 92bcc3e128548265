"""A broken design rule, and the verdict on a layout."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import count

from ecg2gds.flows.status import Status, overall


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
class DrcResult:
    """`unchecked` says what was not covered. `runset` is the verdict of a KLayout runset."""

    violations: tuple[Violation, ...]
    unchecked: tuple[str, ...]
    runset: "DrcResult | None" = None

    @property
    def own_status(self) -> Status:
        """Without the runset's."""
        if self.violations:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS

    @property
    def status(self) -> Status:
        return overall(result.own_status for result in (self, self.runset) if result)

    @property
    def faults(self) -> list[str]:
        """Every reason why it is no pass, the runset's included."""
        return [
            *self.unchecked,
            *map(str, self.violations),
            *(self.runset.faults if self.runset else ()),
        ]

    def to_json(self) -> dict[str, object]:
        own = {"violations": [asdict(v) for v in self.violations], "unchecked": [*self.unchecked]}
        both = {"built_in": self.own_status, "runset": self.runset.to_json()} if self.runset else {}
        return {"format": 1, "status": self.status, **own, **both}
