"""A spec as a user writes it, in TOML."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.config import read_toml
from ecg2gds.flows.specs.spec import Limit, Spec

type SpecSource = str | Path | Mapping[str, object]
type _Number = Annotated[float, Field(strict=True)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Bounds(_Table):
    min: _Number | None = None
    max: _Number | None = None
    corners: bool = True
    monte_carlo: bool = True

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


class SpecFile(_Table):
    format: Literal[1] = 1
    limits: dict[str, _Bounds] = {}
    temperatures_c: (
        Annotated[tuple[Annotated[_Number, Field(ge=-55, le=175)], ...], Field(min_length=1)] | None
    ) = None
    supply_tolerance_percent: Annotated[_Number, Field(ge=0, le=50)] | None = None
    min_yield_percent: Annotated[_Number, Field(gt=1, le=100)] | None = None
    # For `size`:
    minimise: Literal["power", "noise", "area"] | None = None
    search: dict[str, _Bounds] = {}
    # For a user's own block:
    supply_v: Annotated[_Number, Field(gt=0, le=10)] | None = None
    mirrored: tuple[tuple[str, str], ...] = ()

    @classmethod
    def read(cls, source: SpecSource | None) -> Self:
        is_file = isinstance(source, str | Path)
        try:
            return cls.model_validate(
                read_toml(Path(source)) if isinstance(source, str | Path) else source or {}
            )
        except ValidationError as error:
            first = error.errors()[0]
            cause = (
                "no such key"
                if first["type"] == "extra_forbidden"
                else first["msg"].removeprefix("Value error, ")
            )
            place = ".".join(map(str, first["loc"]))
            hint = "; write it as { min = 1, max = 2 }" * (first["type"] == "model_type")
            raise InputError(f"{source if is_file else 'spec'}: {place}: {cause}{hint}") from None

    def over(self, spec: Spec) -> Spec:
        """Each limit replaces the one on the same metric, or is added."""
        limits = {limit.metric: limit for limit in spec.limits} | {
            metric: Limit(metric, b.min, b.max, b.corners, b.monte_carlo)
            for metric, b in self.limits.items()
        }
        conditions = {"temperatures_c", "supply_tolerance_percent", "min_yield_percent"}
        return replace(
            spec,
            limits=(*limits.values(),),
            **self.model_dump(include=conditions, exclude_none=True),
        )
