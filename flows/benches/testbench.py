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
_GROUND_PORTS = ("0_pin", "gnd_pin")  # what ports called 0 or gnd have been renamed to
_MOST_VECTORS_SHOWN = 20


class BenchError(InputError, ValueError):
    """One of a user's bench functions raised an exception.

    It is also a ValueError, so that in a corner or a die it fails only that trial.
    """


@dataclass(frozen=True)
class Testbench:
    """A bench of the user's own: a PySpice circuit, one analysis and a measuring function.

    `surround(circuit, supply_v)` adds sources and loads. The circuit already holds the block, with
    each port on the node of its name.

    `analysis` is one ngspice command, such as `ac dec 20 1 1e9`. `measure(vectors)` gets its
    results by node or source, in lower case, and returns metrics by name. The datasheet draws the
    vectors in `plot`.
    """

    __test__ = False  # Despite its name, pytest must not collect it.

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
        """Return the function that builds this bench around a netlist, at the rig's supply."""
        return partial(self.on, rig.supply_v)

    def on(self, supply_v: float, dut: DeviceUnderTest) -> Bench:
        """Build this bench around one netlist."""

        def measure(results: Results, _: Measurement) -> Measurement:
            vectors = results["result"]
            with _explaining_errors(self.name, vectors):
                found = self.measure(vectors).items()
                metrics = {str(name): _real_number(name, value) for name, value in found}
                charts = [self._chart(vectors)] if self.plot else []
            return Measurement(metrics, charts=charts)

        circuit = Circuit(self.name)
        ports = dut.netlist.ports
        nodes = [circuit.gnd if port.lower() in _GROUND_PORTS else port for port in ports]
        circuit.X("dut", dut.netlist.name, *nodes)
        with _explaining_errors(self.name):
            self.surround(circuit, supply_v)
        return Bench(self.name, circuit, {"result": Analysis(self.analysis.lower(), ())}, measure)

    def _chart(self, vectors: Vectors) -> Chart:
        """Plot the chosen vectors against the first one, which is what the analysis swept."""
        swept, x = next(iter(vectors.items()))
        if swept == "frequency":
            curves = {name: (x, decibels(vectors[name])) for name in self.plot}
            return Chart(self.name, "Frequency, Hz", "dB", curves, log_x=True)
        curves = {name: (x, vectors[name]) for name in self.plot}
        return Chart(self.name, "Time, s" if swept == "time" else swept, "V or A", curves)


def read_testbenches(path: Path) -> list[Testbench]:
    """Run a Python file, and return each `Testbench` in its globals or in a list among them."""
    found: dict[int, Testbench] = {}
    for value in run_users_file(path).values():
        items = value if isinstance(value, list | tuple) else [value]
        found |= {id(item): item for item in items if isinstance(item, Testbench)}
    if not found:
        raise InputError(f"{path}: it defines no Testbench")
    return list(found.values())


def _real_number(name: str, value: object) -> float:
    if np.iscomplexobj(value) or np.size(value) != 1:  # type: ignore[arg-type]
        raise ValueError(f"{name} is not one real number")
    return float(np.ravel(value)[0])  # type: ignore[call-overload]


@contextmanager
def _explaining_errors(name: str, vectors: Vectors | None = None) -> Iterator[None]:
    """Turn what a user's function raises into a `BenchError` that gives the user's line."""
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
            message += f"; the vectors are {', '.join(outer_vectors[:_MOST_VECTORS_SHOWN])}"
        raise BenchError(message) from error
