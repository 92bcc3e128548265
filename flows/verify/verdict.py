"""What the results of DRC and LVS have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ecg2gds.flows.status import Status, overall


class Verdict(ABC):
    """A built-in check's, with that of a runset if one was run."""

    unchecked: tuple[str, ...]
    runset: "Verdict | None"

    @property
    @abstractmethod
    def own_status(self) -> Status:
        """Without the runset's."""

    @abstractmethod
    def _findings(self) -> Sequence[object]: ...

    @abstractmethod
    def _own_json(self) -> dict[str, object]: ...

    @property
    def status(self) -> Status:
        return overall(result.own_status for result in (self, self.runset) if result)

    @property
    def faults(self) -> list[str]:
        """Every reason why it is no pass, the runset's included."""
        further = self.runset.faults if self.runset else ()
        return [*self.unchecked, *map(str, self._findings()), *further]

    def to_json(self) -> dict[str, object]:
        both = {"built_in": self.own_status, "runset": self.runset.to_json()} if self.runset else {}
        return {"format": 1, "status": self.status, **self._own_json(), **both}
