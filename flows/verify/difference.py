"""The ways in which a layout departs from its netlist, and the verdict on the two."""

from dataclasses import asdict, dataclass
from typing import Literal

from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.verdict import Verdict


@dataclass(frozen=True)
class Difference:
    """A way in which the layout is not the netlist, or an electrical fault that both have."""

    kind: Literal[
        "short", "open", "connection", "pin", "size", "model", "missing", "extra", "electrical"
    ]
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class LvsResult(Verdict):
    """The result of comparing a layout with a netlist.

    `unchecked` says what could not be compared, and `notes` say what was assumed. `runset` is the
    result of the foundry's runset if that was run.
    """

    differences: tuple[Difference, ...]
    unchecked: tuple[str, ...]
    notes: tuple[str, ...]
    devices_compared: int
    runset: "LvsResult | None" = None

    @property
    def own_status(self) -> Status:
        """Anything unchecked makes it incomplete, as an unread device may cause the differences."""
        if self.unchecked:
            return Status.INCOMPLETE
        return Status.FAIL if self.differences else Status.PASS

    def _findings(self) -> tuple[object, ...]:
        return self.differences

    def _own_json(self) -> dict[str, object]:
        return {name: value for name, value in asdict(self).items() if name != "runset"}
