"""The ways in which a layout departs from its netlist, and the verdict on the two."""

from dataclasses import asdict, dataclass
from typing import Literal

from ecg2gds.flows.status import Status, overall


@dataclass(frozen=True)
class Difference:
    kind: Literal["short", "open", "connection", "pin", "size", "model", "missing", "extra"]
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class LvsResult:
    """`unchecked` says what could not be compared, `notes` what was assumed.

    `runset` is the verdict of the foundry's runset.
    """

    differences: tuple[Difference, ...]
    unchecked: tuple[str, ...]
    notes: tuple[str, ...]
    devices_compared: int
    runset: "LvsResult | None" = None

    @property
    def own_status(self) -> Status:
        """Without the runset's. With a device unread, a difference may be no fault."""
        if self.unchecked:
            return Status.INCOMPLETE
        return Status.FAIL if self.differences else Status.PASS

    @property
    def status(self) -> Status:
        return overall(result.own_status for result in (self, self.runset) if result)

    @property
    def faults(self) -> list[str]:
        """Every reason why it is no pass, the runset's included."""
        return [
            *self.unchecked,
            *map(str, self.differences),
            *(self.runset.faults if self.runset else ()),
        ]

    def to_json(self) -> dict[str, object]:
        own = {name: value for name, value in asdict(self).items() if name != "runset"}
        both = {"built_in": self.own_status, "runset": self.runset.to_json()} if self.runset else {}
        return {"format": 1, "status": self.status, **own, **both}
