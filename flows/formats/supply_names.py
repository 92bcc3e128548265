"""What the name of a pin says about its voltage."""

import re

_SUPPLY = re.compile(r"[adv]?(vdd|vcc)\w*|v[ad]?pwr\w*|vbat\w*|vnw")
_GROUND = re.compile(r"[adv]?(vss|gnd|vee)\w*|v[ad]?gnd\w*|vneg|ground|0")
_SUBSTRATE = re.compile(r"[pv]?subs?\d*|substrate|vpw")
# A word that makes a signal of a supply's name, as in `vdd_ok` or `gnd_sense`.
_SIGNAL = re.compile(
    r"(\w*(vdd|vcc|vss|gnd))?"
    r"(en|enb|sel|sw|ok|good|sense|sns|ctrl|det|mon|ref|mid|half|div\d*|out|fb|bias|tail)"
)
_VOLTS = re.compile(r"(?:^|[a-z])(?:(\d)[vp](\d*)|(5|50|33|18))$")


def _words(name: str) -> list[str]:
    words = re.split(r"[^a-z0-9]+", name.lower())
    return [] if any(_SIGNAL.fullmatch(word) for word in words) else words


def is_supply_name(name: str) -> bool:
    words = _words(name)
    return any(map(_SUPPLY.fullmatch, words)) and not any(map(_GROUND.fullmatch, words[:1]))


def is_ground_name(name: str) -> bool:
    """The substrate's names count too."""
    words = [word for word in _words(name) if word != "0" or name == "0"]
    is_ground = any(map(_GROUND.fullmatch, words)) or is_substrate_name(name)
    return is_ground and not is_supply_name(name)


def is_substrate_name(name: str) -> bool:
    return _SUBSTRATE.fullmatch(name.lower().removesuffix("!")) is not None


def volts_in_name(name: str) -> float | None:
    """Of a supply called `vdd_5v`, `vdd3p3` or `vcc33`."""
    for word in _words(name) if is_supply_name(name) else ():
        if match := _VOLTS.search(word):
            digits = match[3] or match[1] + match[2]
            return float(f"{digits[0]}.{digits[1:] or 0}")
    return None
