"""The supply voltages that the process's devices are meant for."""

from collections.abc import Iterable

from ecg2gds.pdk.devices import Model

THIN_OXIDE_SUPPLY_V = 3.3
THICK_OXIDE_SUPPLY_V = 5.0


def usual_supply_v(models: Iterable[Model]) -> float:
    """Return the supply to assume for a circuit of these devices, if nobody has stated one."""
    if any("06v0" in model.name for model in models):
        return THICK_OXIDE_SUPPLY_V
    return THIN_OXIDE_SUPPLY_V
