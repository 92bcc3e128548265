"""Parameter classes: frozen, described and range-checked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ecg2gds.cells.errors import ParameterError, UnknownNameError
from ecg2gds.cells.units import parse_quantity, unit_of


def param[T](
    default: T, description: str, low: float | None = None, high: float | None = None
) -> T:
    """Declare a field of a `Params` class. Numbers, and lists of them, take an inclusive range."""
    bounds: Any = None if low is None else {"range": [low, high]}
    field: T = Field(default, description=description, json_schema_extra=bounds)
    return field


@dataclass(frozen=True)
class Parameter:
    """One settable value. `name` is dotted where it lies in a nested group: `pair.w_um`."""

    name: str
    value: Any
    description: str
    kind: Any  # the field's type annotation
    bounds: tuple[float, float] | None

    @property
    def unit(self) -> str:
        return unit_of(self.name).symbol

    @property
    def text(self) -> str:
        """The value as `--set` takes it."""
        values = self.value if isinstance(self.value, tuple) else (self.value,)
        return ",".join(f"{v:.12g}" if isinstance(v, float) else str(v).lower() for v in values)

    @property
    def allowed(self) -> str:
        """The range or the choices, in words for a message."""
        if self.bounds:
            return f"{self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".strip()
        return " or ".join(get_args(self.kind) or ("true", "false"))

    def parse(self, value: object) -> object:
        """Turn a user's text into this parameter's type, and check its range."""
        if self.bounds is None:
            if get_origin(self.kind) is Literal and isinstance(value, str):
                return value.strip().lower()
            return value
        if get_origin(self.kind) is not tuple:
            return self._checked_number(value, *self.bounds)
        if isinstance(value, str):
            value = value.strip("[]() ").replace(":", ",").split(",")
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(self._checked_number(item, *self.bounds) for item in items)

    def _checked_number(self, value: object, low: float, high: float) -> float:
        number = parse_quantity(value, unit_of(self.name)) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise ParameterError(f"{self.name}={value!r} is not a number; give {self.allowed}")
        if not low <= number <= high:
            stated = f"{number:g} {self.unit}".strip()
            raise ParameterError(f"{self.name}={stated} is outside its range, {self.allowed}")
        return number


class Params(BaseModel):
    """Base of every generator's parameters. Declare each field with `param`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def parameters(self, prefix: str = "", context: str = "") -> Iterator[Parameter]:
        """Yield every settable value, those of nested groups included.

        `prefix` goes in front of each name, and `context` in front of each description.
        """
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            description = f"{context}{field.description}"
            if isinstance(value, Params):
                yield from value.parameters(f"{prefix}{name}.", f"{description}: ")
            else:
                extra: Any = field.json_schema_extra
                bounds = tuple(extra["range"]) if extra else None
                yield Parameter(prefix + name, value, description, field.annotation, bounds)

    def updated(self, changes: Mapping[str, object]) -> Self:
        """Return a copy with `changes` applied and checked.

        The values of a nested group may be given by dotted names, as a mapping or as a `Params`.
        """
        known = {parameter.name: parameter for parameter in self.parameters()}
        values = self.model_dump()
        for name, value in flattened(changes):
            if name not in known:
                raise UnknownNameError("parameter", name, known)
            *groups, leaf = name.split(".")
            target = values
            for group in groups:
                target = target[group]
            target[leaf] = known[name].parse(value)
        try:
            return self.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            parameter = known[".".join(part for part in fault["loc"] if isinstance(part, str))]
            wanted = parameter.allowed
            if parameter.bounds:  # the range was checked above, so only a fraction fails here
                wanted = f"a whole number, {wanted}"
            raise ParameterError(f"{parameter.name}={fault['input']!r} must be {wanted}") from None


def flattened(changes: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield nested changes as pairs of a dotted name and a value."""
    for name, value in changes.items():
        nested = value.model_dump() if isinstance(value, Params) else value
        if isinstance(nested, Mapping):
            yield from flattened(nested, f"{prefix}{name}.")
        else:
            yield prefix + name, value
