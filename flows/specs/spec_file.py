"""A spec as a user writes it, in TOML."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.config import read_toml
from ecg2gds.flows.specs.hints import FrontEndHints
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.metric import Better, Metric
from ecg2gds.flows.specs.pins import Pins
from ecg2gds.flows.specs.spec import COLDEST_C, HOTTEST_C, WIDEST_SUPPLY_TOLERANCE_PERCENT, Spec

type SpecSource = str | Path | Mapping[str, object]
type _Number = Annotated[float, Field(strict=True)]
type _Temperature = Annotated[_Number, Field(ge=COLDEST_C, le=HOTTEST_C)]

HIGHEST_SUPPLY_V = 10
_CONDITIONS = {"temperatures_c", "supply_tolerance_percent", "min_yield_percent"}


class _Table(BaseModel):
    """A TOML table that refuses a key that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Bounds(_Table):
    """A limit on a metric, or the range of a parameter that `size` searches."""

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


class _Declaration(_Table):
    """The declaration of a metric that one of the user's own benches measures."""

    unit: str = ""
    meaning: str = ""
    better: Better = "unchanged"


class SpecFile(_Table):
    """The contents of a spec file. What it states is laid over what the design states."""

    format: Literal[1] = 1
    limits: dict[str, _Bounds] = {}
    metrics: dict[str, _Declaration] = {}
    temperatures_c: Annotated[tuple[_Temperature, ...], Field(min_length=1)] | None = None
    supply_tolerance_percent: (
        Annotated[_Number, Field(ge=0, le=WIDEST_SUPPLY_TOLERANCE_PERCENT)] | None
    ) = None
    min_yield_percent: Annotated[_Number, Field(gt=1, le=100)] | None = None
    # For `size`:
    minimise: Literal["power", "noise", "area"] | None = None
    search: dict[str, _Bounds] = {}
    # For a design of the user's own:
    supply_v: Annotated[_Number, Field(gt=0, le=HIGHEST_SUPPLY_V)] | None = None
    mirrored: tuple[tuple[str, str], ...] = ()
    pins: Pins | None = None
    hints: FrontEndHints | None = None

    @classmethod
    def read(cls, source: SpecSource | None) -> Self:
        """Read a TOML file, or take its contents as a mapping. None gives an empty spec."""
        if isinstance(source, str | Path):
            where, contents = str(source), read_toml(Path(source))
        else:
            where, contents = "spec", dict(source or {})
        try:
            return cls.model_validate(contents)
        except ValidationError as error:
            raise InputError(f"{where}: {_first_fault(error)}") from None
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    def over(self, spec: Spec) -> Spec:
        """Return `spec` with this file laid over it. A limit replaces one on the same metric."""
        limits = {limit.metric: limit for limit in spec.limits}
        for name, bounds in self.limits.items():
            limits[name] = Limit(name, bounds.min, bounds.max, bounds.corners, bounds.monte_carlo)
        metrics = {metric.name: metric for metric in spec.metrics}
        for name, declared in self.metrics.items():
            metrics[name] = Metric(name, declared.unit, declared.meaning, declared.better)
        return replace(
            spec,
            limits=tuple(limits.values()),
            metrics=tuple(metrics.values()),
            **self.model_dump(include=_CONDITIONS, exclude_none=True),
        )


def _first_fault(error: ValidationError) -> str:
    """Say which key is at fault, and why."""
    fault = error.errors()[0]
    # Where a key takes several forms, pydantic adds the name of the form that it tried.
    keys = [str(key) for key in fault["loc"] if key != "str" and "[" not in str(key)]
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        cause = "no such key"
    else:
        cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type" and keys[0] in ("limits", "search"):
        cause += "; write it as { min = 1, max = 2 }"
    if keys[-1] in ("bias", "bias_ua") and keys[0] == "pins":
        cause += "; give each bias pin with its current, as in bias_ua = { ibias = 0.5 }"
    return f"{'.'.join(keys)}: {cause}"
