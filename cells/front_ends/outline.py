"""The outline as a front end's parameter."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.errors import ParameterError


def set_outline(c: Circuit, width_um: float, height_um: float) -> None:
    """Fix the circuit's size, unless both sides are 0."""
    if width_um and height_um:
        c.outline(width_um, height_um)
    elif width_um or height_um:
        raise ParameterError("give both width_um and height_um, or leave both at 0")
