"""The sources and loads that every bench puts around a design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import LOAD_F, DeviceUnderTest, circuit_around
from ecg2gds.flows.benches.switched_filters import SwitchedFilters
from ecg2gds.flows.specs.hints import ECG_BAND_HZ
from ecg2gds.pdk.models import MIM_SCALE

INSULATION_OHM_F = 100.0
OFF_CHIP_TOLERANCE = 0.2
# A capacitor off the chip is at the end of its tolerance, on the side where the MIMs are.
_OFF_CHIP_SCALE = f"(1+{OFF_CHIP_TOLERANCE}*sgn({MIM_SCALE}-1))"
_CLOSED_OHM, _OPEN_OHM = 1e-3, 1e18


class Probe(NamedTuple):
    """A place to break a loop: the gates of the transistors that have a channel on `channel_nets`.

    `gate` picks among those transistors. If it is empty, all are taken that are neither
    diode-connected nor dummies. The two probes of a differential loop have opposite signs.
    """

    gate: str
    channel_nets: tuple[str, ...]
    sign: int = 1

    @property
    def place(self) -> "Probe":
        """The probe without its sign, since several loops may be broken at one place."""
        return self._replace(sign=1)


# It breaks the right leg's loop between the driver's pin and its electrode, whatever the driver is.
AT_RIGHT_LEG_PIN = Probe("", ())


@dataclass(frozen=True)
class Rig:
    """What a bench may connect to a design's pins, and what it may assume of the design.

    The benches of amplifiers use fixed node names, and `nodes` maps each port to one of them:

    - `inp`, `inn` and `out`. A second channel has the input `inl`, against `inp`, and `out2`.
      A differential output is on `outp` and `outn`, and `out` is then their difference.
    - `vdd`, `0`, `ref`, `rl`, `reset_n`, `clk` and `lead_off`.
    - The keys of `bias_ua`, `held_v` and `capacitors_f`.
    """

    supply_v: float
    nodes: Mapping[str, str] = field(default_factory=dict)
    bias_ua: Mapping[str, float] = field(default_factory=dict)  # positive into the design
    held_v: Mapping[str, float] = field(default_factory=dict)
    capacitors_f: Mapping[tuple[str, str], float] = field(default_factory=dict)  # off the chip
    reference_share: float = 0.5  # of the supply, on the reference pin
    input_share: float = 0.5  # of the supply, on the inputs
    load_f: float = LOAD_F
    load_ohm: float | None = None  # to ground
    is_op_amp: bool = False  # It has no operating point without feedback.
    gain: float = 0  # nominal, in V/V; 0 for an op-amp or an open-loop amplifier
    band_hz: tuple[float, float] = (0, math.inf)  # nominal
    ecg_band_hz: tuple[float, float] = (0, math.inf)  # in which the recorded ECG is compared
    noise_band_hz: tuple[float, float] = ECG_BAND_HZ
    loops: Mapping[str, tuple[Probe, ...]] = field(default_factory=dict)
    right_leg_feeds: Sequence[str] = ()
    switched_filters: SwitchedFilters | None = None
    is_large: bool = False  # Only the response bench then gets the resistance of wires.

    @property
    def reference_v(self) -> float:
        """The level of the node `reference`, on which the inputs rest."""
        return self.supply_v * self.input_share

    @property
    def ref_pin_v(self) -> float:
        return self.supply_v * self.reference_share

    @property
    def has_right_leg(self) -> bool:
        return self.has("rl")

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("out", "out2") if self.has("out2") else ("out",)

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("inp", "inn", "inl") if self.has("inl") else ("inp", "inn")

    @property
    def output_rest_v(self) -> float:
        """Where `out` should lie with no signal."""
        return 0 if self.has("outn") else self.ref_pin_v

    @property
    def output_range_v(self) -> tuple[float, float]:
        """The farthest that `out` could go each way."""
        return (-self.supply_v if self.has("outn") else 0, self.supply_v)

    @property
    def fixed_sources(self) -> list[str]:
        """The names of the voltage sources on the design's pins, apart from the supply."""
        nodes = ["ref", *self.held_v] if self.has("ref") else list(self.held_v)
        return [f"v{node}" for node in nodes]

    @property
    def supply_ports(self) -> list[str]:
        return [port for port, node in self.nodes.items() if node == "vdd"]

    @property
    def rail_ports(self) -> list[str]:
        """The ports that a voltage source holds. Ground counts, even where it is no port."""
        held = {"vdd", "0", "ref", "reset_n", "clk", *self.held_v}
        return ["0", *(port for port, node in self.nodes.items() if node in held)]

    def has(self, node: str) -> bool:
        """Whether one of the design's ports is on this node."""
        return node in self.nodes.values()

    def port_on(self, node: str) -> str:
        """Return the design's own name for a node, such as `out`."""
        return next((port for port, on in self.nodes.items() if on == node), node)

    def powered(self, title: str, dut: DeviceUnderTest, clock: str = "") -> Circuit:
        """Make a circuit of the design with its supply, biases and load, and its inputs open.

        `clock` is the waveform on the clock pin. Without one, the clock is stopped.
        """
        circuit = circuit_around(title, dut, self.nodes)
        circuit.V("supply", "vdd", circuit.gnd, f"dc {self.supply_v:.9g} ac 0")
        circuit.V("reference", "reference", circuit.gnd, f"dc {self.reference_v:.9g} ac 0")
        if self.has("ref"):
            circuit.V("ref", "ref", circuit.gnd, self.ref_pin_v)
        for node, current_ua in self.bias_ua.items():
            # A current into the design comes from the supply, and so counts as supply current.
            ends = ("vdd", node) if current_ua > 0 else (node, circuit.gnd)
            circuit.I(node, *ends, f"{abs(current_ua):.9g}u")
        for node, volts in self.held_v.items():
            circuit.V(node, node, circuit.gnd, f"dc {volts:.9g}")
        for number, (ends, c_f) in enumerate(self.capacitors_f.items(), 1):
            value = f"{c_f:.9g}*{_OFF_CHIP_SCALE}"
            circuit.C(f"off_chip{number}", *ends, f"{{{value}}}")
            circuit.R(f"insulation{number}", *ends, f"{{{INSULATION_OHM_F:g}/({value})}}")
        if self.has("reset_n"):
            circuit.V("reset", "vdd", "reset_n", 0)
        if self.switched_filters:
            circuit.V("clock", "clk", circuit.gnd, clock or 0)
            if not clock:
                self.switched_filters.add_equivalent_resistors(circuit, dut)
        loaded = self.outputs
        if self.has("outn"):
            circuit.VCVS("difference", "out", circuit.gnd, "outp", "outn", 1)
            loaded = ("outp", "outn")
        for node in loaded:
            circuit.C(f"load_{node}", node, circuit.gnd, self.load_f)
            if self.load_ohm:
                circuit.R(f"load_{node}", node, circuit.gnd, self.load_ohm)
        return circuit

    def driven(
        self,
        title: str,
        dut: DeviceUnderTest,
        signal: str = "",
        *,
        open_loop: bool = False,
        clock: str = "",
        source_ohm: float = 0,
    ) -> Circuit:
        """Make the powered circuit, with the source `Vsignal` between the inputs.

        An op-amp is wired as a follower. With `open_loop`, its feedback only sets the operating
        point and passes no AC. A right-leg driver likewise only sets the inputs' DC level.
        `source_ohm` lies in each input for DC, and is a short for AC.
        """
        circuit = self.powered(title, dut, clock)
        circuit.V("signal", "signal", circuit.gnd, f"dc 0 ac 0 {signal}")
        if self.is_op_amp and not open_loop:
            circuit.VCVS("p", "inp", "reference", "signal", circuit.gnd, 1)
            circuit.V("feedback", "inn", "out", 0)
            return circuit
        common = "reference"
        if self.has_right_leg:
            common = "body"
            switch_for_ac(circuit, "body", at_dc="rl", for_ac="reference")
        negative = "drive" if self.is_op_amp else "inn"
        sources = {"p": ("inp", 0.5), "n": (negative, -0.5)}
        if self.has("inl"):
            sources["l"] = ("inl", -0.5)
        for name, (node, share) in sources.items():
            behind = f"source_{node}" if source_ohm else node
            circuit.VCVS(name, behind, common, "signal", circuit.gnd, share)
            if source_ohm:
                circuit.R(behind, behind, node, source_ohm, ac=_CLOSED_OHM)
        if self.is_op_amp:
            switch_for_ac(circuit, "inn", at_dc="out", for_ac="drive")
        return circuit


def switch_for_ac(circuit: Circuit, node: str, *, at_dc: str, for_ac: str) -> None:
    """Join a node to one other for the operating point and transients, and to another for AC."""
    circuit.R(f"dc_{node}", at_dc, node, 1e3, ac=_OPEN_OHM)
    circuit.R(f"ac_{node}", for_ac, node, _OPEN_OHM, ac=_CLOSED_OHM)
