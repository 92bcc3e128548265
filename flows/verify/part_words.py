"""How messages name a part and its size."""

from collections.abc import Iterator

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.parts import COUNTED, Part
from ecg2gds.pdk.devices import RESISTORS

_FF_PER_FARAD = 1e15


def name_of(part: Part) -> str:
    first, *others = part.listed
    return f"{first.name} (with {len(others)} more)" if others else first.name


def place_of(part: Part) -> str:
    return position(part.drawn[0].x_nm, part.drawn[0].y_nm)


def size_of(part: Part) -> str:
    if part.is_by_value:
        return f"{_value_of(part)} {part.model.name}"
    if part.length_um:
        return f"{part.extent:.6g} × {part.length_um:.6g} µm {part.model.name}"
    unit = "×" if part.model.kind in COUNTED else "µm²"
    return f"{part.extent:.6g} {unit} {part.model.name}"


def _value_of(part: Part) -> str:
    """The figure of the foundry's model."""
    if part.model.kind in RESISTORS:
        return f"{part.values[-1]:.6g} Ω"
    return f"{part.values[-1] * _FF_PER_FARAD:.6g} fF"


def size_differences(ours: Part, theirs: Part) -> Iterator[Difference]:
    def differing(drawn: str, listed: str) -> Difference:
        subject = f"{name_of(theirs)} at {place_of(ours)}"
        return Difference("size", f"{subject} is {drawn} in the layout, {listed} in the netlist")

    if ours.has_size_of(theirs):
        return
    if ours.is_by_value or theirs.is_by_value:
        yield differing(_value_of(ours), _value_of(theirs))
        return
    if not ours.has_extent_of(theirs):
        if ours.length_um:
            yield differing(f"{ours.extent:.7g} µm wide", f"{theirs.extent:.7g} µm")
        elif ours.model.kind in COUNTED:
            yield differing(f"{ours.extent:.7g} in parallel", f"{theirs.extent:.7g}")
        else:
            yield differing(f"{ours.extent:.7g} µm²", f"{theirs.extent:.7g} µm²")
    if not ours.has_length_of(theirs):
        yield differing(f"{ours.length_um:.7g} µm long", f"{theirs.length_um:.7g} µm")
