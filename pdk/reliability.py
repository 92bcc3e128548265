"""What the wires and the gate oxides may carry for the life of a chip.

The current limits are those of the design manual's tables 14.3 and 14.4, on electromigration.
"""

from typing import NamedTuple

from ecg2gds.pdk.devices import THIN_OXIDE_MAX_V, Kind, Model, is_marked_name

_SIX_VOLT_MAX_V = 6.6  # 6 V + 10 %
_FIVE_VOLT_MAX_V = 5.5


class CurrentLimit(NamedTuple):
    """The most current through one cut, or through one µm of a wire's width."""

    one_way_ma: float
    both_ways_ma: float


# Each has a limit for each of these temperatures.
_TEMPERATURES_C = (85, 110, 125)
_THIN_METAL = (CurrentLimit(2.09, 3.14), CurrentLimit(1, 1.5), CurrentLimit(0.67, 1))
_TOP_METAL = (CurrentLimit(4.5, 7), CurrentLimit(2.2, 3), CurrentLimit(1.5, 2.2))
_POLY_CONTACT = (CurrentLimit(0.43, 0.65), CurrentLimit(0.21, 0.3), CurrentLimit(0.14, 0.21))
_OTHER_CUT = (CurrentLimit(0.58, 0.87), CurrentLimit(0.28, 0.42), CurrentLimit(0.18, 0.28))
_WIRES = {f"metal{level}": _THIN_METAL for level in range(1, 5)} | {"metal5": _TOP_METAL}

LIMITED_WIRES = tuple(_WIRES)  # The manual has no limit for Poly2.
HOTTEST_RATED_C = _TEMPERATURES_C[-1]


def rated_temperature_c(temperature_c: float) -> float:
    """Return the temperature of the manual's column that covers this one, or else of its last."""
    return next((rated for rated in _TEMPERATURES_C if temperature_c <= rated), HOTTEST_RATED_C)


def wire_limit_per_um(conductor: str, temperature_c: float) -> CurrentLimit:
    return _WIRES[conductor][_column(temperature_c)]


def cut_limit(conductor_below: str, temperature_c: float) -> CurrentLimit:
    """Return the limit of one contact or via, by the conductor that it stands on."""
    limits = _POLY_CONTACT if conductor_below == "poly2" else _OTHER_CUT
    return limits[_column(temperature_c)]


def _column(temperature_c: float) -> int:
    return _TEMPERATURES_C.index(rated_temperature_c(temperature_c))


def oxide_rating_v(model: Model, variant: str = "") -> float | None:
    """Return the most that may lie across a device's gate oxide or its MIM, if it has either."""
    if model.has_thin_oxide:
        return THIN_OXIDE_MAX_V
    if model.kind in (Kind.MOSFET, Kind.MOS_CAPACITOR, Kind.CAPACITOR):
        return _FIVE_VOLT_MAX_V if is_marked_name(variant) else _SIX_VOLT_MAX_V
    return None
