"""The front ends on a die, and the die's name for each of their pins."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.cells.circuit import Cell
from ecg2gds.cells.params import flattened
from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.study.layout_source import GeneratedLayout
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign


@dataclass(frozen=True, eq=False)
class Macro:
    label: str  # its design's name, with a number from the second of a kind on
    design: ResolvedDesign
    pins: Mapping[str, str]  # by port

    @property
    def cell(self) -> Cell:
        assert isinstance(self.design.source, GeneratedLayout)
        return self.design.source.cell


def macros_of(
    sources: Sequence[DesignSource], parameters: Mapping[str, object], options: StudyOptions
) -> list[Macro]:
    """With several, a parameter's name and a pin's start with the front end's label.

    They share `vss`. Those on the highest supply share `vdd`, which the pad ring is on too.
    """
    seen, labels = Counter[str](), {}
    designs = [load_design(source) for source in sources]
    names = [design.name for design in designs]
    for name, design in zip(names, designs, strict=True):
        seen[name] += 1
        labels[name + f"{seen[name]}" * (seen[name] > 1)] = design
    if not labels:
        raise InputError("name at least one front end")
    changes: dict[str, dict[str, object]] = {label: {} for label in labels}
    for key, value in flattened(parameters):
        label, _, own = (names[0], "", key) if len(labels) == 1 else key.partition(".")
        if label not in labels or not own:
            raise InputError(
                f"{key}: with several front ends, say whose it is, as {names[0]}.{key}"
            )
        changes[label][own] = value
    requests = {
        label: ResolvedDesign.of(design, changes[label], options)
        for label, design in labels.items()
    }
    highest_v = max(request.setup.supply_v for request in requests.values())

    def pin(label: str, port: str) -> str:
        is_on_ring = port == "vdd" and requests[label].setup.supply_v == highest_v
        return port if len(labels) == 1 or port == "vss" or is_on_ring else f"{label}_{port}"

    return [
        Macro(label, r, {port: pin(label, port) for port in r.source.ports})
        for label, r in requests.items()
    ]
