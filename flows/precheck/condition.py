"""One condition of the shuttle, and how a die fares in it."""

from dataclasses import dataclass

from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Condition:
    """`unchecked` says what could not be judged. `notes` do not change the status."""

    name: str
    faults: tuple[str, ...]
    unchecked: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        if self.faults:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS
