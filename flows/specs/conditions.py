"""The names and conditions of the corners and dies."""

from ecg2gds.flows.specs.spec import Spec
from ecg2gds.pdk.models import PROCESS_CORNERS, Corner


def corner_conditions(spec: Spec) -> dict[str, tuple[Corner, float, float]]:
    """By name: the process, the temperature and the supply over its nominal value."""
    share = spec.supply_tolerance_percent / 100
    supplies = {"low": 1 - share, "nominal": 1.0, "high": 1 + share} if share else {"nominal": 1.0}
    return {
        f"{process}_{temperature_c:g}C_{supply}": (corner, temperature_c, scale)
        for process, corner in PROCESS_CORNERS.items()
        for temperature_c in spec.temperatures_c
        for supply, scale in supplies.items()
    }


def die_names(runs: int) -> list[str]:
    return [f"run_{number}" for number in range(1, runs + 1)]
