"""The models of one die: the foundry's global variation, and mismatch for each device.

Every random number is drawn by the caller, never by ngspice, so a seed gives one die everywhere.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path

from ecg2gds.pdk.devices import RESISTORS, Kind, Model, model_named
from ecg2gds.pdk.models import edited, library_of

# A device takes these parameters, in standard deviations.
MISMATCH_PARAMETERS = ("mis0", "mis1")
# Sigma of a pair's relative difference, times the root of one device's area. The foundry's file
# has these commented out. Resistors that it gives none for take that of `ppolyf_u`.
RESISTOR_PERCENT_UM = 2.1
_OTHER_RESISTORS_PERCENT_UM = {"nplus_u": 1.26, "pplus_u": 1.26, "npolyf_u": 5.8}
# The manual's 1 % at most for adjacent 1 pF capacitors, of 500 µm², read as three sigma.
MIM_PERCENT_UM = 1 / 3 * math.sqrt(500)

_GAUSSIAN = re.compile(r"agauss\( ?0 ?, ?([^,]+?) ?, ?(\d+) ?\)")


def sampled_library(
    normal: Callable[[], float], folder: Path | None, further: frozenset[Model] = frozenset()
) -> str:
    """`normal` draws from the standard normal distribution."""
    template = _with_mismatch(library_of(None, folder, further))
    return _GAUSSIAN.sub(lambda g: f"{normal() * float(g[1]) / float(g[2]):.7g}", template)


@cache
def _with_mismatch(library: str) -> str:
    return re.sub(r"^\.subckt .*?^\.ends", _device, library, flags=re.MULTILINE | re.DOTALL)


def _device(subcircuit: re.Match[str]) -> str:
    heading, _, body = subcircuit[0].partition("\n")
    model, numbers = model_named(heading.split()[1]), count()
    assert model is not None
    body = _GAUSSIAN.sub(lambda g: f"'{g[1]}/{g[2]}*{MISMATCH_PARAMETERS[next(numbers)]}'", body)
    text = f"{heading} {' '.join(f'{name}=0' for name in MISMATCH_PARAMETERS)}\n{body}"
    if model.kind in RESISTORS:
        percent_um = _OTHER_RESISTORS_PERCENT_UM.get(model.name, RESISTOR_PERCENT_UM)
        return edited(text, r"r='r_n\*r_rsh0'", f"r='r_n*r_rsh0*{_off(percent_um, 'r_l*r_w')}'")
    if model.kind is Kind.CAPACITOR:
        return edited(text, r"^(\.param c_c0=')(.*)'", rf"\1(\2)*{_off(MIM_PERCENT_UM, 'c_area')}'")
    if "mis_k" in text and "mulu0" not in text:  # the foundry's coefficient, which it leaves unused
        return edited(text, r" delvto=", " mulu0='1-mis_k' delvto=")
    return text


def _off(pair_percent_um: float, area_m2: str) -> str:
    one_m = pair_percent_um / math.sqrt(2) * 1e-8
    return f"(1+{MISMATCH_PARAMETERS[0]}*{one_m:.6g}/sqrt({area_m2}))"
