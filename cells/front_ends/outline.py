"""The outline as a front end's parameter."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.errors import ParameterError


def set_outline(c: Circuit, width_um: float, height_um: float) -> None:
    if bool(width_um) != bool(height_um):
        raise ParameterError("give both width_um and height_um, or leave both at 0")
    if width_um:
        c.outline(width_um, height_um)
