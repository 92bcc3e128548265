"""The result of checking one of the shuttle's conditions."""

from dataclasses import dataclass

from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Condition:
    """One condition of the shuttle, with the `faults` that break it on a die.

    `unchecked` says what could not be judged. `notes` do not change the status.
    """

    name: str
    faults: tuple[str, ...]
    unchecked: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        if self.faults:
            return Status.FAIL
        return Status.INCOMPLETE if self.unchecked else Status.PASS
