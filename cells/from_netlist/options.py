"""What a user may say about the layout of a netlist, beyond what is found in it."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ecg2gds.cells.errors import ParameterError, UnknownNameError

type _Names = tuple[str, ...]


class _Table(BaseModel):
    """A table of the TOML file. It refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Outline(_Table):
    """The `[outline]` table: a fixed size, or else the width over height to aim for."""

    width_um: float | None = None
    height_um: float | None = None
    aspect: Annotated[float, Field(ge=0.1, le=10)] = 1.4


class Pins(_Table):
    """The `[pins]` table: the ports that leave by each edge."""

    left: _Names = ()
    right: _Names = ()
    top: _Names = ()
    bottom: _Names = ()


class Matching(_Table):
    """The `[matching]` table: whether to look for matches, and devices to match or to leave."""

    auto: bool = True
    groups: tuple[_Names, ...] = ()
    ignore: _Names = ()


class Nets(_Table):
    """The `[nets]` table: nets to shield, clocks, and the current of supplies."""

    shield: _Names = ()
    clocks: _Names = ()
    supplies_ua: dict[str, float] = {}


class LayoutOptions(_Table):
    """All the tables of the TOML file."""

    outline: Outline = Outline()
    pins: Pins = Pins()
    matching: Matching = Matching()
    nets: Nets = Nets()

    @classmethod
    def of(cls, tables: Mapping[str, object]) -> Self:
        """Check the tables, and report the first fault in the terms of the TOML file."""
        try:
            options = cls.model_validate(tables)
        except ValidationError as error:
            fault = error.errors()[0]
            path = [part for part in fault["loc"] if isinstance(part, str)]
            if fault["type"] == "extra_forbidden":
                table = type(getattr(cls(), path[0])) if len(path) > 1 else cls
                raise UnknownNameError("setting", path[-1], table.model_fields) from None
            wanted = fault["msg"].replace("tuple", "list").replace("Input", "it")
            raise ParameterError(f"{'.'.join(path)}={fault['input']!r}: {wanted}") from None
        if (options.outline.width_um is None) != (options.outline.height_um is None):
            raise ParameterError("outline needs both width_um and height_um, or neither")
        return options
