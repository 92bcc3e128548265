"""Units, read from the end of a name (`w_um`, `cc_pf`), and numbers with SI prefixes."""

import math
import re
from decimal import Decimal
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit, such as pF. It is its `base` unit times ten to the power `exponent`."""

    symbol: str
    base: str = ""  # the SI unit that it is a multiple of, as users may type it
    exponent: int = 0


_UNITS = {
    "percent_per_v": Unit("%/V"),
    "percent_per_k": Unit("%/K"),
    "v_per_us": Unit("V/µs"),
    "mv_per_s": Unit("mV/s"),
    "uvpp": Unit("µVpp"),
    "mvpp": Unit("mVpp"),
    "um2": Unit("µm²"),
    "um": Unit("µm", "m", -6),
    "pf": Unit("pF", "F", -12),
    "kohm": Unit("kΩ", "Ω", 3),
    "mohm": Unit("MΩ", "Ω", 6),
    "gohm": Unit("GΩ", "Ω", 9),
    "ff": Unit("fF", "F", -15),
    "fc": Unit("fC"),
    "pa": Unit("pA", "A", -12),
    "na": Unit("nA", "A", -9),
    "ns": Unit("ns", "s", -9),
    "ms": Unit("ms", "s", -3),
    "us": Unit("µS"),
    "uv": Unit("µV", "V", -6),
    "ua": Unit("µA", "A", -6),
    "uw": Unit("µW", "W", -6),
    "uvrms": Unit("µVrms"),
    "mv": Unit("mV", "V", -3),
    "v": Unit("V", "V"),
    "s": Unit("s", "s"),
    "hz": Unit("Hz", "Hz"),
    "db": Unit("dB"),
    "deg": Unit("°"),
    "percent": Unit("%"),
}
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9}
_WRITTEN_PREFIXES = {_PREFIXES[prefix]: prefix for prefix in (*"fpnµmkMG", "")}
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(\S*)")


def unit_of(name: str) -> Unit:
    """Return the unit that the end of a name stands for, or an empty one."""
    return next((unit for end, unit in _UNITS.items() if name.endswith(f"_{end}")), Unit(""))


def with_prefix(value: float, base_unit: str) -> str:
    """Write a value to three digits with an SI prefix, as in `35 fA`."""
    rounded = float(f"{value:.3g}")
    if rounded == 0 or not math.isfinite(rounded):
        return f"{rounded:g} {base_unit}"
    exponent = 3 * math.floor(math.log10(abs(rounded)) / 3)
    exponent = min(max(exponent, min(_WRITTEN_PREFIXES)), max(_WRITTEN_PREFIXES))
    return f"{rounded / 10.0**exponent:.3g} {_WRITTEN_PREFIXES[exponent]}{base_unit}"


def parse_quantity(text: str, unit: Unit) -> float | None:
    """Read a number and return it in `unit`, or return None if the text is no such number.

    A bare number is already in `unit`. One with an SI prefix is absolute: for a value in pF, both
    `20` and `20p` give 20.
    """
    match = _NUMBER.fullmatch(text.strip())
    if match is None:
        return None
    number = Decimal(match[1])
    suffix = match[2].replace("ohm", "Ω").replace("Ohm", "Ω")
    if not suffix:
        return float(number)
    prefix = suffix if suffix in _PREFIXES else suffix.removesuffix(unit.base)
    if prefix not in _PREFIXES:
        return None
    return float(number.scaleb(_PREFIXES[prefix] - unit.exponent))
