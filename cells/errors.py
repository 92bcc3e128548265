"""What can go wrong between parameters and a layout."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecg2gds.cells.assembly.location import Location


class Ecg2gdsError(Exception):
    """The base of all errors that the user can mend.

    The command line prints its text as the whole message and exits with status 2.
    """

    path: tuple[str, ...] = ()  # instance names, from the top cell down to the one at fault

    def __str__(self) -> str:
        message = super().__str__()
        return f"{'/'.join(self.path)}: {message}" if self.path else message


class ParameterError(Ecg2gdsError):
    """A parameter is out of range, or does not fit with the others."""


class UnknownNameError(Ecg2gdsError):
    """A design, parameter, cell or port name that does not exist."""

    def __init__(self, what: str, name: str, known: Iterable[str]) -> None:
        choices = sorted(known)
        nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Known: {', '.join(choices)}."
        super().__init__(f"unknown {what} '{name}'. {hint}")


class CircuitError(Ecg2gdsError):
    """A circuit's description is inconsistent."""


class AssemblyError(Ecg2gdsError):
    """A circuit could not be laid out. `spot` shows where."""

    spot: "Location | None" = None
    picture: Path | None = None  # a picture of the spot, once a flow has drawn one

    def __str__(self) -> str:
        message = super().__str__()
        return f"{message}. See {self.picture}" if self.picture else message


class PlacementError(AssemblyError):
    """The blocks do not fit the outline."""


class RoutingError(AssemblyError):
    """The router found no legal wiring."""


@contextmanager
def inside(instance: str) -> Iterator[None]:
    """Put `instance` in front of the path of any error that the block raises."""
    try:
        yield
    except Ecg2gdsError as error:
        error.path = (instance, *error.path)
        raise
