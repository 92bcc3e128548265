"""The names and conditions of the corners and of the Monte Carlo dies."""

from typing import NamedTuple

from ecg2gds.flows.specs.spec import Spec
from ecg2gds.pdk.models import PROCESS_CORNERS, Corner


class CornerConditions(NamedTuple):
    """One corner. `supply_scale` is the supply over its nominal value."""

    process: Corner
    temperature_c: float
    supply_scale: float


def corner_conditions(spec: Spec) -> dict[str, CornerConditions]:
    """Return every combination of process, temperature and supply, by names like `ss_0C_low`."""
    tolerance = spec.supply_tolerance_percent / 100
    supplies = {"nominal": 1.0}
    if tolerance:
        supplies = {"low": 1 - tolerance, "nominal": 1.0, "high": 1 + tolerance}
    corners = {}
    for process_name, process in PROCESS_CORNERS.items():
        for temperature_c in spec.temperatures_c:
            for supply_name, scale in supplies.items():
                name = f"{process_name}_{temperature_c:g}C_{supply_name}"
                corners[name] = CornerConditions(process, temperature_c, scale)
    return corners


def die_names(runs: int) -> list[str]:
    return [f"run_{number}" for number in range(1, runs + 1)]
