"""What can be asked of a MOS array, and the terminals that follow from it."""

from string import ascii_lowercase
from typing import Literal

from ecg2gds.cells.devices.shapes import LANDING_NM
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.devices import MAX_GATE_LENGTH_UM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit

Polarity = Literal["n", "p"]
Oxide = Literal["thin", "thick"]

MAX_DEVICES = 6
_SHORTEST_UM = limit("PL.2", about="3.3 V")


def shortest_gate_um(polarity: Polarity, oxide: Oxide) -> float:
    return limit("PL.2", about=f"6 V {polarity.upper()}MOS" if oxide == "thick" else "3.3 V")


def check_gate_length(l_um: float, polarity: Polarity, oxide: Oxide) -> None:
    """Raise an error if the gate is shorter than the rules allow for this type of transistor."""
    if round(l_um, 3) < (shortest_um := shortest_gate_um(polarity, oxide)):
        raise ParameterError(
            f"l_um={l_um:g} is below the {shortest_um:g} µm minimum of a "
            f"{oxide}-oxide {polarity.upper()}MOS (PL.2)"
        )


class Mos(Params):
    """The size of one transistor. Fingers and gate length are drawn in steps of 10 nm."""

    w_um: float = param(10.0, "total width", round(LANDING_NM * DBU_UM, 3), 2000)
    l_um: float = param(1.0, "gate length", _SHORTEST_UM, MAX_GATE_LENGTH_UM)


class MosArray(Params):
    """The parameters of `mos_array`."""

    size: Mos = param(Mos(), "a device of ratio 1")
    polarity: Polarity = param("n", "channel type")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    ratios: tuple[int, ...] = param((1,), "relative width of each device", 1, 16)
    style: Literal["auto", "interdigitated", "common_centroid"] = param(
        "auto", "one row, an even number of rows, or whichever is smaller"
    )
    fingers: int = param(0, "fingers of a device of ratio 1; 0 chooses", 0, 400)
    rows: int = param(0, "rows of fingers; 0 chooses", 0, 16)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)
    dummies: int = param(1, "dummy fingers at each end of each row", 0, 2)
    guard_ring: bool = param(True, "close the tap bars to a ring")
    shared_gate: bool = param(False, "one gate for all devices")
    diode: bool = param(False, "tie the first device's gate to its drain")
    source_to_bulk: bool = param(False, "tie the common source to the bulk")

    @property
    def thick(self) -> bool:
        return self.oxide == "thick"

    @property
    def letters(self) -> tuple[str, ...]:
        """The suffix of each device's terminals."""
        return tuple(ascii_lowercase[: len(self.ratios)]) if len(self.ratios) > 1 else ("",)

    @property
    def drains(self) -> tuple[str, ...]:
        """The port on each device's drain."""
        return tuple(f"d{letter}" for letter in self.letters)

    @property
    def gates(self) -> tuple[str, ...]:
        """The port on each device's gate. Devices that share a gate repeat its name."""
        gates = tuple("g" if self.shared_gate else f"g{letter}" for letter in self.letters)
        if self.diode:
            return tuple(self.drains[0] if gate == gates[0] else gate for gate in gates)
        return gates

    @property
    def source(self) -> str:
        return "b" if self.source_to_bulk else "s"

    @property
    def ports(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.drains, *self.gates, self.source, "b")))
