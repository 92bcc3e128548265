"""The front ends on a die, and the die's name for each of their pins."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.library import LIBRARY
from ecg2gds.cells.params import flattened
from ecg2gds.flows.commands.build import Request
from ecg2gds.flows.designs.plans import nominal_supply_v
from ecg2gds.flows.errors import InputError


@dataclass(frozen=True, eq=False)
class Macro:
    label: str  # its design's name, with a number from the second of a kind on
    request: Request
    pins: Mapping[str, str]  # by port


def macros_of(names: Sequence[str], parameters: Mapping[str, object]) -> list[Macro]:
    """With several, a parameter's name and a pin's start with the front end's label.

    They share `vss`. Those on the highest supply share `vdd`, which the pad ring is on too.
    """
    seen, labels = Counter[str](), {}
    known = [generator.name for generator in LIBRARY["front end"]]
    for name in names:
        if name not in known:
            raise UnknownNameError("front end", name, known)
        seen[name] += 1
        labels[name + f"{seen[name]}" * (seen[name] > 1)] = name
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
    requests = {label: Request.of(name, changes[label]) for label, name in labels.items()}
    highest_v = max(nominal_supply_v(request.parameters) for request in requests.values())

    def pin(label: str, port: str) -> str:
        is_on_ring = port == "vdd" and nominal_supply_v(requests[label].parameters) == highest_v
        return port if len(labels) == 1 or port == "vss" or is_on_ring else f"{label}_{port}"

    return [
        Macro(label, r, {port: pin(label, port) for port in r.design.ports})
        for label, r in requests.items()
    ]
