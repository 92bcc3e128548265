"""One way in which a layout departs from its netlist."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Difference:
    kind: Literal["short", "open", "connection", "pin", "size", "model", "missing", "extra"]
    message: str

    def __str__(self) -> str:
        return self.message
