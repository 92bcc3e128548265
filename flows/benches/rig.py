"""The surroundings that every bench gives an amplifier."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import LOAD_F, DeviceUnderTest, holding

ECG_BAND_HZ = (0.5, 150.0)
_CLOSED_OHM, _OPEN_OHM = 1e-3, 1e18


@dataclass(frozen=True)
class Rig:
    """All that a bench may supply: one supply, one bias current, a reference, a clock and a load.

    Benches know the nodes `inp`, `inn` and `out`; a second channel has `inl` against `inp`, and
    `out2`. `nodes` maps ports of other names to these.
    """

    supply_v: float
    bias_ua: float = 0
    bias_flows_in: bool = False
    is_op_amp: bool = False  # it has no operating point without feedback
    level_v: float = 0  # of the inputs, if not mid-supply
    gain: float = 0  # nominal, of a front end with feedback
    band_hz: tuple[float, float] = (0, math.inf)  # nominal
    noise_band_hz: tuple[float, float] = ECG_BAND_HZ
    nodes: Mapping[str, str] = field(default_factory=dict)
    is_large: bool = False  # only the response bench then gets the resistance of wires
    right_leg_bias: str = ""  # the net that biases the right-leg driver, if there is one
    right_leg_feeds: tuple[str, ...] = ()  # if it has no one bias: its nets that vdd feeds
    # Loops that are no op-amp's, by name: the gate net to probe, and its transistors' drain.
    further_loops: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    unclocked: Callable[[Circuit, DeviceUnderTest], None] | None = (
        None  # adds what stands in for switches
    )

    @property
    def reference_v(self) -> float:
        return self.level_v or self.supply_v / 2

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("out", "out2") if "out2" in self.nodes.values() else ("out",)

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("inp", "inn", "inl")[: 1 + len(self.outputs)]

    def powered(self, title: str, dut: DeviceUnderTest, clock: str = "") -> Circuit:
        """The design with its supplies and load. The bias current always comes from `Vsupply`."""
        circuit, ports = holding(title, dut, self.nodes), dut.netlist.ports
        circuit.V("supply", "vdd", circuit.gnd, f"dc {self.supply_v:.9g} ac 0")
        circuit.V("reference", "reference", circuit.gnd, f"dc {self.reference_v:.9g} ac 0")
        if "ref" in ports:
            circuit.V("ref", "ref", circuit.gnd, self.reference_v)
        if "bias" in ports:
            ends = ("vdd", "bias") if self.bias_flows_in else ("bias", circuit.gnd)
            circuit.I("bias", *ends, f"{self.bias_ua:.9g}u")
        if "reset_n" in ports:
            circuit.V("reset", "vdd", "reset_n", 0)
        if self.unclocked:
            circuit.V("clock", "clk", circuit.gnd, clock or 0)
            if not clock:
                self.unclocked(circuit, dut)
        for output in self.outputs:
            circuit.C(f"load_{output}", output, circuit.gnd, LOAD_F)
        return circuit

    def driven(
        self,
        title: str,
        dut: DeviceUnderTest,
        signal: str = "",
        *,
        open_loop: bool = False,
        clock: str = "",
    ) -> Circuit:
        """Powered, with `Vsignal` between the inputs. An op-amp is a follower instead.

        With `open_loop`, the follower's feedback sets the operating point and passes no AC. A
        right-leg driver likewise sets the inputs' level, and is off for AC.
        """
        circuit, common = self.powered(title, dut, clock), "reference"
        circuit.V("signal", "signal", circuit.gnd, f"dc 0 ac 0 {signal}")
        if self.is_op_amp and not open_loop:
            circuit.VCVS("p", "inp", "reference", "signal", circuit.gnd, 1)
            circuit.V("feedback", "inn", "out", 0)
            return circuit
        if self.right_leg_bias:
            change_over(circuit, common := "body", at_dc="rl", for_ac="reference")
        circuit.VCVS("p", "inp", common, "signal", circuit.gnd, 0.5)
        circuit.VCVS("n", "drive" if self.is_op_amp else "inn", common, "signal", circuit.gnd, -0.5)
        if "inl" in self.inputs:
            circuit.VCVS("l", "inl", common, "signal", circuit.gnd, -0.5)
        if self.is_op_amp:
            change_over(circuit, "inn", at_dc="out", for_ac="drive")
        return circuit


def change_over(circuit: Circuit, node: str, *, at_dc: str, for_ac: str) -> None:
    """Join a node to one other for the operating point and transients, and to another for AC."""
    circuit.R(f"dc_{node}", at_dc, node, 1e3, ac=_OPEN_OHM)
    circuit.R(f"ac_{node}", for_ac, node, _OPEN_OHM, ac=_CLOSED_OHM)
