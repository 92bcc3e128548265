"""The nominal value of a drawn resistor or MIM, for netlists that give a value and no size.

Designers mean one of two figures: the hand calculation from the sheet value, or what the
foundry's model gives, with its edges and ends. Tests hold the second to that model.
"""

from typing import NamedTuple

from ecg2gds.pdk import devices
from ecg2gds.pdk.devices import MIM_AREA_FF_PER_UM2, MIM_CAPACITOR, MIM_EDGE_FF_PER_UM, Model

_MIM_BY_HAND_FF_PER_UM2 = 2.0
_FARAD_PER_FF = 1e-15


class Resistivity(NamedTuple):
    """What sets a resistor's value in the foundry's model."""

    sheet_ohm: float
    width_loss_um: float = 0.0  # the drawn width minus the electrical width
    end_ohm_um: float = 0.0  # the resistance of each end, times the electrical width


RESISTIVITIES = {
    "ppolyf_u_1k": Resistivity(
        devices.POLY_SHEET_OHM, devices.POLY_WIDTH_LOSS_UM, devices.POLY_END_OHM_UM
    ),
    "ppolyf_u": Resistivity(350, 0.051, 60),
    "npolyf_u": Resistivity(310, 0.053, 40),
    "ppolyf_s": Resistivity(7.3, 0.015, 5),
    "npolyf_s": Resistivity(6.8, 0.013, 5.5),
    "pplus_u": Resistivity(185, 0.055, 50),
    "nplus_u": Resistivity(60, -0.1, 18.5),
    "pplus_s": Resistivity(7, -0.1, 6.5),
    "nplus_s": Resistivity(6.3, -0.025, 6),
    "nwell": Resistivity(1000, 0.444, 250),
    **{f"rm{level}": Resistivity(0.09) for level in range(1, 5)},
    "tm11k": Resistivity(0.04),
}


def has_value(model: Model) -> bool:
    """Whether a device may be given by its resistance or capacitance."""
    return model is MIM_CAPACITOR or model.name in RESISTIVITIES


def nominal_values(model: Model, w_um: float, l_um: float) -> tuple[float, float]:
    """Return a device's value in ohms or farads: by hand, and by the foundry's model."""
    if model is MIM_CAPACITOR:
        modelled_ff = MIM_AREA_FF_PER_UM2 * w_um * l_um + MIM_EDGE_FF_PER_UM * 2 * (w_um + l_um)
        return _MIM_BY_HAND_FF_PER_UM2 * w_um * l_um * _FARAD_PER_FF, modelled_ff * _FARAD_PER_FF
    sheet_ohm, loss_um, end_ohm_um = RESISTIVITIES[model.name]
    electrical_um = w_um - loss_um if w_um > loss_um else w_um
    return sheet_ohm * l_um / w_um, (sheet_ohm * l_um + 2 * end_ohm_um) / electrical_um


def size_for_value(model: Model, value: float) -> tuple[float, float]:
    """Return a width and length in µm that give this value by hand: a square MIM, or a strip."""
    if model is MIM_CAPACITOR:
        side_um = float((value / _FARAD_PER_FF / _MIM_BY_HAND_FF_PER_UM2) ** 0.5)
        return side_um, side_um
    w_um = 2.0 if model.name == "nwell" else 1.0
    return w_um, value / RESISTIVITIES[model.name].sheet_ohm * w_um
