"""A user's own PySpice bench."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.benches.bench import Bench, BenchMaker, Chart, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import decibels
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.users_code import run_users_file, users_line
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors

_NAME = re.compile(r"[a-z][a-z0-9_]*")
_ANALYSIS = re.compile(r"(op|ac|dc|tran|noise)\b[\w ().,+\-\[\]]*", re.IGNORECASE)
_GROUNDS = ("0_pin", "gnd_pin")


class BenchError(InputError, ValueError):
    """A user's function raised. In one corner or die, that is only that one's failure."""


@dataclass(frozen=True)
class Testbench:
    """`surround(circuit, supply_v)` adds sources and loads. The circuit already holds the block,
    with each port on the node of its name.

    `analysis` is one ngspice command, such as `ac dec 20 1 1e9`. `measure(vectors)` gets its
    results by node or source, in lower case, and returns metrics by name. The datasheet draws the
    vectors in `plot`.
    """

    __test__ = False  # for pytest

    name: str
    surround: Callable[[Circuit, float], object]
    analysis: str
    measure: Callable[[Vectors], Mapping[str, float]]
    plot: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise InputError(f"'{self.name}' is no name for a bench: use a-z, 0-9 and _")
        if not _ANALYSIS.fullmatch(self.analysis):
            raise InputError(
                f"bench {self.name}: '{self.analysis}' is not one op, ac, dc, tran or noise command"
            )

    def maker(self, rig: Rig) -> BenchMaker:
        return partial(self.on, rig.supply_v)

    def on(self, supply_v: float, dut: DeviceUnderTest) -> Bench:
        def measure(results: Results, _: Measurement) -> Measurement:
            vectors = results["result"]
            with _users_bench(self.name, vectors):
                found = self.measure(vectors).items()
                metrics = {str(name): _real(name, value) for name, value in found}
                return Measurement(metrics, charts=[self._chart(vectors)] if self.plot else [])

        circuit, ports = Circuit(self.name), dut.netlist.ports
        nodes = (circuit.gnd if port.lower() in _GROUNDS else port for port in ports)
        circuit.X("dut", dut.netlist.name, *nodes)
        with _users_bench(self.name):
            self.surround(circuit, supply_v)
        return Bench(self.name, circuit, {"result": Analysis(self.analysis.lower(), ())}, measure)

    def _chart(self, vectors: Vectors) -> Chart:
        sweep, x = next(iter(vectors.items()))
        is_spectrum = sweep == "frequency"
        curves = {n: (x, decibels(vectors[n]) if is_spectrum else vectors[n]) for n in self.plot}
        x_label = {"time": "Time, s", "frequency": "Frequency, Hz"}.get(sweep, sweep)
        return Chart(
            self.name, x_label, "dB" if is_spectrum else "V or A", curves, log_x=is_spectrum
        )


def read_testbenches(path: Path) -> list[Testbench]:
    """Run a Python file, and return every `Testbench` that it has a name for."""
    found: dict[int, Testbench] = {}
    for value in run_users_file(path).values():
        items = value if isinstance(value, list | tuple) else [value]
        found |= {id(item): item for item in items if isinstance(item, Testbench)}
    if not found:
        raise InputError(f"{path}: it defines no Testbench")
    return list(found.values())


def _real(name: str, value: object) -> float:
    if np.iscomplexobj(value) or np.size(value) != 1:  # type: ignore[arg-type]
        raise ValueError(f"{name} is not one real number")
    return float(np.ravel(value)[0])  # type: ignore[call-overload]


@contextmanager
def _users_bench(name: str, vectors: Vectors | None = None) -> Iterator[None]:
    """Turn what a user's function raises into a message that has its line."""
    try:
        yield
    except Ecg2gdsError:
        raise
    except (Exception, SystemExit) as error:
        line = users_line(error)
        where = f"bench {name} ({line})" if line else f"bench {name}"
        message = f"{where}: {type(error).__name__}: {error}"
        outer_vectors = [vector for vector in vectors or () if "xdut" not in vector]
        if isinstance(error, KeyError) and outer_vectors:
            message += f"; the vectors are {', '.join(outer_vectors[:20])}"
        raise BenchError(message) from error
