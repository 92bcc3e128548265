"""Telling from a pin's name whether it is a supply or a ground, and at what voltage."""

import re

_SUPPLY = re.compile(r"[adv]?(vdd|vcc)\w*|v[ad]?pwr\w*|vbat\w*|vnw")
_GROUND = re.compile(r"[adv]?(vss|gnd|vee)\w*|v[ad]?gnd\w*|vneg|ground|0")
_SUBSTRATE = re.compile(r"[pv]?subs?\d*|substrate|vpw")
# A word that makes a signal of a supply's name, as in `vdd_ok` or `gnd_sense`.
_SIGNAL = re.compile(
    r"(\w*(vdd|vcc|vss|gnd))?"
    r"(en|enb|sel|sw|ok|good|sense|sns|ctrl|det|mon|ref|mid|half|div\d*|out|fb|bias|tail)"
)
# The end of a word such as `3p3`, `vdd5v` or `vcc33`.
_VOLTS = re.compile(r"(?:^|[a-z])(?:(?P<whole>\d)[vp](?P<fraction>\d*)|(?P<bare>5|50|33|18))$")


def _words(name: str) -> list[str]:
    """Split a name into lower-case words. Return none if one of them marks it as a signal."""
    words = re.split(r"[^a-z0-9]+", name.lower())
    return [] if any(_SIGNAL.fullmatch(word) for word in words) else words


def is_supply_name(name: str) -> bool:
    """Whether a pin is named like a positive supply, as `vdd` and `avdd_3p3` are."""
    words = _words(name)
    if not words or _GROUND.fullmatch(words[0]):
        return False
    return any(map(_SUPPLY.fullmatch, words))


def is_ground_name(name: str) -> bool:
    """Whether a pin is named like a ground or the substrate."""
    words = [word for word in _words(name) if word != "0" or name == "0"]
    is_ground = any(map(_GROUND.fullmatch, words)) or is_substrate_name(name)
    return is_ground and not is_supply_name(name)


def is_substrate_name(name: str) -> bool:
    return _SUBSTRATE.fullmatch(name.lower().removesuffix("!")) is not None


def volts_in_name(name: str) -> float | None:
    """Return the voltage in a supply's name such as `vdd_5v`, `vdd3p3` or `vcc33`, if any."""
    if not is_supply_name(name):
        return None
    for word in _words(name):
        if match := _VOLTS.search(word):
            digits = match["bare"] or match["whole"] + match["fraction"]
            return float(f"{digits[0]}.{digits[1:] or 0}")
    return None
