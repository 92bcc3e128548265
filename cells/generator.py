"""Generators: cached functions from one parameter class to a cell."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, cast, get_type_hints

from ecg2gds.cells.circuit import Cell, Circuit, Primitive, Recipe
from ecg2gds.cells.errors import CircuitError, inside
from ecg2gds.cells.naming import stable_name
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params

if TYPE_CHECKING:
    import gdsfactory as gf


class Generator[P: Params]:
    """A parametric cell. Call it for a gdsfactory component; use `using` to nest it."""

    def __init__(self, describe: Callable[[P], Cell]) -> None:
        self.name = self.__name__ = describe.__name__
        self.__module__ = describe.__module__
        self.__doc__ = describe.__doc__
        self.summary = (describe.__doc__ or "").strip().partition("\n")[0]
        self.defaults: P = _parameter_class(describe)()
        self._describe = describe
        self._cached = lru_cache(maxsize=256)(self._make_cell)

    def __call__(self, **changes: object) -> "gf.Component":
        """Return the finished layout, with rails, labels and ports."""
        from ecg2gds.cells.component import component_of  # gdsfactory takes seconds to import

        described = self.design(self.resolve(changes))
        with inside(self.name):
            return component_of(described)

    def using(self, **changes: object) -> Recipe:
        """Return this cell with changed parameters as a sub-block, for `Circuit.add`."""
        return lambda: self._cached(self.defaults.updated(changes))

    def netlist(self, **changes: object) -> Netlist:
        """Return the schematic. It is never read from the geometry."""
        described = self.design(self.resolve(changes))
        return Netlist(self.name, described.ports, described.devices)

    def resolve(self, changes: Mapping[str, object]) -> P:
        """Return the default parameters with `changes` applied and checked."""
        with inside(self.name):
            return self.defaults.updated(changes)

    def design(self, parameters: P) -> Cell:
        """Return the cell for these parameters, not yet laid out."""
        with inside(self.name):
            return self._cached(parameters)

    @property
    def _source_line(self) -> str:
        code = self._describe.__code__
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno}"

    def _make_cell(self, parameters: P) -> Cell:
        """Run the generator's function, check its result and give that a stable name."""
        described = self._describe(parameters)
        if not isinstance(described, Circuit | Primitive):
            raise CircuitError(f"it must end with `return` and its Circuit ({self._source_line})")
        if isinstance(described, Circuit):
            try:
                described.check()
            except CircuitError as error:
                raise CircuitError(f"{error} ({self._source_line})") from None
        described.name = stable_name(
            self.name, self._describe.__module__, parameters.model_dump_json()
        )
        return described


def _parameter_class[P: Params](describe: Callable[[P], Cell]) -> type[P]:
    """Return the class that the function's one argument is annotated with."""
    arguments = list(inspect.signature(describe).parameters)
    found = get_type_hints(describe).get(arguments[0]) if arguments else None
    if not (isinstance(found, type) and issubclass(found, Params)):
        raise CircuitError(
            f"{describe.__name__} must take one argument that is annotated with a class of Params, "
            f"as in `def {describe.__name__}(p: Params)`"
        )
    return cast("type[P]", found)


def cell[P: Params](describe: Callable[[P], Cell]) -> Generator[P]:
    """Make a generator of a function that takes one `Params` object and returns a `Circuit`."""
    return Generator(describe)
