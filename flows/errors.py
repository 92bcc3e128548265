"""The errors that stop a step before its verdict. A failed check is a result, not an error."""

from pathlib import Path

from ecg2gds.cells.errors import Ecg2gdsError


class InputError(Ecg2gdsError):
    """A file is missing, damaged, ambiguous or outside what the step covers."""


class CheckFailedError(Ecg2gdsError):
    """A step that needs a verified layout was given one that fails DRC or LVS."""


class OutputError(Ecg2gdsError):
    """A result could not be written."""


class MissingToolError(Ecg2gdsError):
    """A program that the step needs is not installed."""


class SimulationError(Ecg2gdsError):
    """ngspice failed, hung or did not converge. `folder` holds its deck and log."""

    def __init__(self, message: str, folder: Path) -> None:
        super().__init__(message)
        self.folder = folder
