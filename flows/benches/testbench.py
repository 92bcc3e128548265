"""A user's own PySpice bench."""

import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import decibels
from ecg2gds.flows.errors import InputError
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

    def on(self, supply_v: float, dut: DeviceUnderTest) -> Bench:
        def measure(results: Results, _: Measurement) -> Measurement:
            vectors = results["result"]
            with _users_code(f"bench {self.name}", vectors):
                found = self.measure(vectors).items()
                metrics = {str(name): _real(name, value) for name, value in found}
                return Measurement(metrics, charts=[self._chart(vectors)] if self.plot else [])

        circuit, ports = Circuit(self.name), dut.netlist.ports
        nodes = (circuit.gnd if port.lower() in _GROUNDS else port for port in ports)
        circuit.X("dut", dut.netlist.name, *nodes)
        with _users_code(f"bench {self.name}"):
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
    """Run a Python file, and take every `Testbench` that it has a name for."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    sys.path.insert(0, folder := str(path.resolve().parent))  # as for any script
    try:
        with _users_code(str(path)):
            values = runpy.run_path(str(path)).values()
    finally:
        sys.path.remove(folder)
    flat = (item for v in values for item in (v if isinstance(v, list | tuple) else [v]))
    if not (found := {id(item): item for item in flat if isinstance(item, Testbench)}):
        raise InputError(f"{path}: it defines no Testbench")
    return [*found.values()]


def _real(name: str, value: object) -> float:
    if np.iscomplexobj(value) or np.size(value) != 1:  # type: ignore[arg-type]
        raise ValueError(f"{name} is not one real number")
    return float(np.ravel(value)[0])  # type: ignore[call-overload]


@contextmanager
def _users_code(where: str, vectors: Vectors | None = None) -> Iterator[None]:
    try:
        yield
    except Ecg2gdsError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            f
            for f in frames
            if f.filename != __file__ and not re.search(r"site-packages|^<|/lib/python", f.filename)
        ]
        line = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        outer = [name for name in vectors or () if "xdut" not in name]
        hint = f"; the vectors are {', '.join(outer[:20])}" * (
            isinstance(error, KeyError) and bool(outer)
        )
        raise BenchError(f"{where}{line}: {type(error).__name__}: {error}{hint}") from error
