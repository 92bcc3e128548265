"""Generators: cached functions from one parameter class to a design."""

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
        self._cached = lru_cache(maxsize=256)(self._named_design)

    def __call__(self, **changes: object) -> "gf.Component":
        """The finished layout, with rails, labels and ports."""
        from ecg2gds.cells.component import component_of  # gdsfactory takes seconds to import

        design = self.design(self.resolve(changes))
        with inside(self.name):
            return component_of(design)

    def using(self, **changes: object) -> Recipe:
        """This cell as a sub-block, for `Circuit.add`."""
        return lambda: self._cached(self.defaults.updated(changes))

    def netlist(self, **changes: object) -> Netlist:
        """The schematic. It is never read from the geometry."""
        design = self.design(self.resolve(changes))
        return Netlist(self.name, design.ports, design.devices)

    def resolve(self, changes: Mapping[str, object]) -> P:
        with inside(self.name):
            return self.defaults.updated(changes)

    def design(self, parameters: P) -> Cell:
        with inside(self.name):
            return self._cached(parameters)

    @property
    def _source_line(self) -> str:
        code = self._describe.__code__
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno}"

    def _named_design(self, parameters: P) -> Cell:
        design = self._describe(parameters)
        if not isinstance(design, Circuit | Primitive):
            raise CircuitError(f"it must end with `return` and its Circuit ({self._source_line})")
        if isinstance(design, Circuit):
            try:
                design.check()
            except CircuitError as error:
                raise CircuitError(f"{error} ({self._source_line})") from None
        design.name = stable_name(
            self.name, self._describe.__module__, parameters.model_dump_json()
        )
        return design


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
