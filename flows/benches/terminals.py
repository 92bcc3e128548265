"""The surroundings of a small cell: a source on each pin, whose current can be read."""

from collections.abc import Mapping

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import DeviceUnderTest, circuit_around

type PinDrive = float | str | None  # a voltage, a SPICE waveform, or None for an open pin


def with_pin_sources(title: str, dut: DeviceUnderTest, drives: Mapping[str, PinDrive]) -> Circuit:
    """Make a circuit of the design in which each pin `x` is driven by a voltage source `vx`.

    A pin that is not in `drives` is held at 0 V. The pin `vss` is on ground itself.
    """
    circuit = circuit_around(title, dut)
    for port in dut.netlist.ports:
        drive = drives.get(port, 0.0)
        if drive is not None and port != "vss":
            waveform = drive if isinstance(drive, str) else f"dc {drive:.9g}"
            circuit.V(port, port, circuit.gnd, f"{waveform} ac 0")
    return circuit


def tie_pin(circuit: Circuit, port: str, node: str, offset_v: float = 0) -> None:
    """Hold an open pin `x` at `offset_v` above another node, through a voltage source `vx`."""
    circuit.V(port, port, node, f"dc {offset_v:.9g} ac 0")
