"""The solved field windows and wire meshes of an extraction, for the next extraction to reuse."""

import hashlib
from dataclasses import dataclass, field

from ecg2gds.flows.extract.kron import Conductances


@dataclass
class Solutions:
    """Solutions by the `fingerprint` of their problems.

    An extraction takes from here what it can, and leaves here exactly those that it used. After a
    small change to a layout, only the problems near that change are therefore solved again.
    """

    charges: dict[bytes, bytes] = field(default_factory=dict)  # each window's matrix, row by row
    conductances: dict[bytes, Conductances] = field(default_factory=dict)  # of each sheet


def fingerprint(problem: bytes) -> bytes:
    return hashlib.sha256(problem).digest()
