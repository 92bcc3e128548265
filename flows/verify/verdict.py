"""What the results of DRC and LVS have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ecg2gds.flows.status import Status, overall


class Verdict(ABC):
    """The result of a built-in check, together with that of a KLayout runset if one was run."""

    unchecked: tuple[str, ...]
    runset: "Verdict | None"

    @property
    @abstractmethod
    def own_status(self) -> Status:
        """The status of this check alone, whatever the runset found."""

    @abstractmethod
    def _findings(self) -> Sequence[object]:
        """The violations or differences that this check found."""

    @abstractmethod
    def _own_json(self) -> dict[str, object]:
        """The entries of the JSON report that are particular to this kind of check."""

    @property
    def status(self) -> Status:
        """The status of the built-in check and the runset together."""
        return overall(result.own_status for result in (self, self.runset) if result)

    @property
    def faults(self) -> list[str]:
        """Every reason why the result is not a pass, including those of the runset."""
        runset_faults = self.runset.faults if self.runset else []
        return [*self.unchecked, *map(str, self._findings()), *runset_faults]

    def to_json(self) -> dict[str, object]:
        """The report that `--json` writes."""
        report = {"format": 1, "status": self.status, **self._own_json()}
        if self.runset:
            report["built_in"] = self.own_status
            report["runset"] = self.runset.to_json()
        return report
