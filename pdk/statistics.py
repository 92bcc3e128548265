"""The models of one Monte Carlo die: the foundry's global variation, and device mismatch.

Every random number is drawn by the caller and never by ngspice, so a seed gives the same die on
every machine.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path

from ecg2gds.pdk.devices import RESISTORS, Kind, Model, model_named
from ecg2gds.pdk.model_edits import replace_once, subcircuit_name
from ecg2gds.pdk.models import library_text

# Each device gets these parameters, which give its own random errors in standard deviations.
MISMATCH_PARAMETERS = ("mis0", "mis1")
# Pelgrom coefficients: the sigma of a pair's relative difference, times the root of one device's
# area. The foundry's file has them commented out. Resistors without one take that of `ppolyf_u`.
RESISTOR_PERCENT_UM = 2.1
_OTHER_RESISTORS_PERCENT_UM = {"nplus_u": 1.26, "pplus_u": 1.26, "npolyf_u": 5.8}
# The manual gives at most 1 % between adjacent 1 pF capacitors (500 µm²), taken here as 3 sigma.
MIM_PERCENT_UM = 1 / 3 * math.sqrt(500)

# SPICE's `agauss(0, spread, sigmas)` has a standard deviation of spread / sigmas.
_GAUSSIAN = re.compile(r"agauss\( ?0 ?, ?(?P<spread>[^,]+?) ?, ?(?P<sigmas>\d+) ?\)")


def sampled_library(
    normal: Callable[[], float], folder: Path | None, further: frozenset[Model] = frozenset()
) -> str:
    """Return the model library of one die. `normal` draws from the standard normal distribution."""

    def drawn_value(gaussian: re.Match[str]) -> str:
        value = normal() * float(gaussian["spread"]) / float(gaussian["sigmas"])
        return f"{value:.7g}"

    return _GAUSSIAN.sub(drawn_value, _with_mismatch(library_text(None, folder, further)))


@cache
def _with_mismatch(library: str) -> str:
    """Add the mismatch parameters to each device. Only the global `agauss` calls then remain."""
    subcircuits = re.compile(r"^\.subckt .*?^\.ends", re.MULTILINE | re.DOTALL)
    return subcircuits.sub(lambda match: _device_with_mismatch(match[0]), library)


def _device_with_mismatch(subcircuit: str) -> str:
    """Return a device's `.subckt`, with its mismatch set by `MISMATCH_PARAMETERS`."""
    model = model_named(subcircuit_name(subcircuit))
    assert model is not None
    indexes = count()

    def scaled_parameter(gaussian: re.Match[str]) -> str:
        parameter = MISMATCH_PARAMETERS[next(indexes)]
        return f"'{gaussian['spread']}/{gaussian['sigmas']}*{parameter}'"

    heading, _, body = subcircuit.partition("\n")
    defaults = " ".join(f"{name}=0" for name in MISMATCH_PARAMETERS)
    text = f"{heading} {defaults}\n{_GAUSSIAN.sub(scaled_parameter, body)}"
    if model.kind in RESISTORS:
        percent_um = _OTHER_RESISTORS_PERCENT_UM.get(model.name, RESISTOR_PERCENT_UM)
        factor = _mismatch_factor(percent_um, "r_l*r_w")
        return replace_once(text, r"r='r_n\*r_rsh0'", f"r='r_n*r_rsh0*{factor}'")
    if model.kind is Kind.CAPACITOR:
        factor = _mismatch_factor(MIM_PERCENT_UM, "c_area")
        return replace_once(text, r"^(\.param c_c0=')(.*)'", rf"\1(\2)*{factor}'")
    # The foundry defines a mismatch of the current factor, `mis_k`, and leaves it unused.
    if "mis_k" in text and "mulu0" not in text:
        return replace_once(text, r" delvto=", " mulu0='1-mis_k' delvto=")
    return text


def _mismatch_factor(pair_percent_um: float, area_m2: str) -> str:
    """Return the SPICE expression that scales one device's value, from a pair's coefficient."""
    single_device_m = pair_percent_um / math.sqrt(2) * 1e-8  # 1 % µm is 1e-8 m.
    return f"(1+{MISMATCH_PARAMETERS[0]}*{single_device_m:.6g}/sqrt({area_m2}))"
