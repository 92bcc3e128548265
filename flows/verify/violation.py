"""A broken design rule, and the result of a design-rule check."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import chain

from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.verdict import Verdict


@dataclass(frozen=True)
class Violation:
    """One place where a design rule is broken.

    `bbox` is left, bottom, right, top in µm, in the top cell's coordinates. `cell` is the deepest
    cell that holds all the shapes involved.
    """

    rule: str
    message: str
    bbox: tuple[float, float, float, float]
    cell: str

    def __str__(self) -> str:
        left, bottom, right, top = self.bbox
        centre = f"({(left + right) / 2:.7g}, {(bottom + top) / 2:.7g})"
        return f"{self.rule} {self.message}, in {self.cell} at {centre}"


def interleave_by_rule(violations: Sequence[Violation]) -> list[Violation]:
    """Reorder violations so that a short list shows every rule.

    The first violation of each rule comes first, then the second of each, and so on.
    """
    rounds: dict[int, list[Violation]] = defaultdict(list)
    seen: dict[str, int] = defaultdict(int)
    for violation in violations:
        rounds[seen[violation.rule]].append(violation)
        seen[violation.rule] += 1
    return list(chain.from_iterable(rounds.values()))


@dataclass(frozen=True)
class DrcResult(Verdict):
    """The result of a design-rule check.

    `unchecked` says what the check did not cover, and `runset` is the result of a KLayout runset
    if one was run. `notes` do not change the verdict.
    """

    violations: tuple[Violation, ...]
    unchecked: tuple[str, ...]
    runset: "DrcResult | None" = None
    notes: tuple[str, ...] = ()

    @property
    def own_status(self) -> Status:
        """A violation fails the check even if something else could not be checked."""
        if self.violations:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS

    def _findings(self) -> tuple[object, ...]:
        return self.violations

    def _own_json(self) -> dict[str, object]:
        return {
            "violations": [asdict(violation) for violation in self.violations],
            "unchecked": list(self.unchecked),
            "notes": list(self.notes),
        }


def all_violations(result: DrcResult) -> tuple[Violation, ...]:
    """The violations of the built-in rules, followed by those of the runset."""
    if result.runset is None:
        return result.violations
    return result.violations + result.runset.violations
