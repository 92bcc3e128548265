"""The design rules, one module per chapter of the design manual.

Each value stands once, in its rule. Generators look it up with `limit_nm`.
"""

from functools import cache

from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.rules import (
    antenna,
    bipolar,
    comp,
    contact,
    dnwell,
    dualgate,
    dummy,
    esd,
    geometry,
    implants,
    lvpwell,
    metal,
    mim,
    native,
    nwell,
    poly2,
    resistors,
    sab,
    slots,
    via,
)
from ecg2gds.pdk.rules.checks import ByOxide, Rule

_CHAPTERS = (
    geometry, dnwell, lvpwell, nwell, comp, dualgate, poly2, implants, sab, esd, contact,
    metal, via, resistors, mim, native, bipolar, dummy, slots, antenna,
)  # fmt: skip
RULES: tuple[Rule, ...] = tuple(rule for chapter in _CHAPTERS for rule in chapter.RULES)


@cache
def limit(name: str, *, thick: bool = False, about: str = "") -> float:
    """Return a rule's value in the manual's unit, for thin oxide unless `thick` is set.

    If several rules have this name, `about` must be a part of the wanted one's text.
    """
    (value,) = (rule.check.limit for rule in RULES if rule.name == name and about in rule.text)
    if value is None:
        raise KeyError(f"rule {name} has no value")
    if isinstance(value, ByOxide):
        return value.thick if thick else value.thin
    return value


def limit_nm(name: str, *, thick: bool = False, about: str = "") -> int:
    return to_nm(limit(name, thick=thick, about=about))
