"""The surroundings of a small cell: a source on each pin, whose current can be read."""

from collections.abc import Mapping

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import DeviceUnderTest, circuit_around


def pinned(title: str, dut: DeviceUnderTest, sources: Mapping[str, float | str | None]) -> Circuit:
    """Pin `x` gets the source `vx`: a voltage, a waveform, or 0 V if not named.

    None leaves it open.
    """
    circuit = circuit_around(title, dut)
    for port in dut.netlist.ports:
        if (value := sources.get(port, 0.0)) is not None and port != "vss":
            waveform = value if isinstance(value, str) else f"dc {value:.9g}"
            circuit.V(port, port, circuit.gnd, f"{waveform} ac 0")
    return circuit


def follow(circuit: Circuit, port: str, leader: str, offset_v: float = 0) -> None:
    """Hold an open pin `offset_v` above another node, through the source `v` + `port`."""
    circuit.V(port, port, leader, f"dc {offset_v:.9g} ac 0")


def sweep(source: str, start: float, stop: float, steps: int = 200) -> str:
    return (
        f"dc {source} {start:.9g} {stop + (stop - start) * 1e-6:.9g} {(stop - start) / steps:.9g}"
    )


def square(
    high_v: float,
    delay_s: float,
    width_s: float,
    period_s: float,
    edge_s: float,
    *,
    inverted: bool = False,
) -> str:
    levels = (high_v, 0) if inverted else (0, high_v)
    numbers = (*levels, delay_s, edge_s, edge_s, width_s, period_s)
    return f"pulse({' '.join(f'{number:.9g}' for number in numbers)})"
