"""Turning a PySpice circuit and its analyses into the files of one ngspice run.

PySpice's own back ends cannot drive current ngspice releases, so it only describes the circuit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.ngspice import DECK
from ecg2gds.pdk.devices import Model
from ecg2gds.pdk.models import TYPICAL, Corner, library_text, model_folder, with_worst_flicker
from ecg2gds.pdk.statistics import sampled_library

_LARGE_DESIGN_LINES = 5000


@dataclass(frozen=True)
class Settings:
    """The conditions and the solver tolerances of a simulation."""

    corner: Corner = TYPICAL
    model_folder: Path | None = None  # an installed PDK's, in place of the package's
    temperature_c: float = 27.0
    gmin_s: float = 1e-18  # ngspice's default of 1e-12 S would swamp a pseudo-resistor.
    abstol_a: float = 1e-15
    reltol: float = 1e-4
    further_models: frozenset[Model] = frozenset()  # of devices that ecg2gds does not draw
    die: tuple[int, ...] = ()  # the seed of a die's global variation, in place of a corner
    has_worst_flicker: bool = False

    def models(self) -> str:
        """Return the text of the model library, for the corner or for the Monte Carlo die."""
        try:
            if self.die:
                normal = np.random.default_rng(self.die).standard_normal
                library = sampled_library(normal, self.model_folder, self.further_models)
            else:
                library = library_text(self.corner, self.model_folder, self.further_models)
            return with_worst_flicker(library) if self.has_worst_flicker else library
        except (LookupError, OSError) as error:
            folder = model_folder(self.model_folder)
            raise InputError(f"cannot use the models in {folder}: {error}") from error


class Search(Enum):
    """What ngspice tries if Newton's method finds no operating point from the first guess.

    The value is for `optran`: whether to try Newton's method, gmin stepping and source stepping.
    """

    NOTHING_MORE = "1 0 0"
    SOURCE_STEPPING = "1 0 1"  # At teraohms it takes a tenth of the time of gmin stepping.
    EVERYTHING = "1 1 1"


@dataclass(frozen=True)
class Analysis:
    """One ngspice analysis, and the vectors to keep from it."""

    command: str  # such as `ac dec 10 1 1k`
    vectors: tuple[str, ...]
    excite: str | None = None  # the one source that gets an AC value of 1
    until: float | None = None  # the time or value that the sweep must reach to count
    prepare: tuple[str, ...] = ()  # commands to run first; later analyses keep their effect
    # A DC sweep from the state of the guess to this analysis's operating point, if that is far off.
    approach: str | None = None
    most_steps: int | None = None  # A transient that needs more is stopped, and so fails.


@dataclass(frozen=True)
class Simulation:
    """One run of ngspice: a bench circuit, the design that it calls, and named analyses."""

    circuit: Circuit
    analyses: Mapping[str, Analysis]
    design_text: str = ""  # the subcircuits that `circuit` calls
    settings: Settings = field(default_factory=Settings)
    guess_v: Mapping[str, float] = field(default_factory=dict)  # `.nodeset` voltages, by node
    # An analysis can leave ngspice unable to find the next one's operating point. Reading the
    # circuit again prevents that, and takes time.
    resets_between_analyses: bool = False
    search: Search = Search.EVERYTHING
    uses_klu: bool = False  # in place of the default matrix solver; ngspice 39 lacks it
    is_cached: bool = True  # Results with every waveform of a design are too large for that.

    @property
    def suits_klu(self) -> bool:
        """Whether to use KLU, which is quicker on large netlists but cannot analyse noise."""
        commands = {analysis.command.split()[0] for analysis in self.analyses.values()}
        return commands <= {"ac", "op"} and self.design_text.count("\n") >= _LARGE_DESIGN_LINES

    def files(self) -> dict[str, str]:
        """Return every file that the run reads, by name, so that it can be replayed anywhere."""
        settings = self.settings
        title, *elements = str(self.circuit).splitlines()
        lines = [
            title,
            ".include models.spice",
            ".include design.spice",
            *elements,
            *self._nodeset_lines(),
            f".temp {settings.temperature_c:g}",
            f".options gmin={settings.gmin_s:g} abstol={settings.abstol_a:g}",
            f".options reltol={settings.reltol:g}",
            *([".options klu"] if self.uses_klu else []),
            ".control",
            "set filetype=binary",
            "set num_threads=1",
            # Never find an operating point by a transient, which may not end or may be wrong.
            f"optran {self.search.value} 0 0 0",
            *self._control_lines(),
            "quit",
            ".endc",
            ".end",
        ]
        return {
            DECK: "\n".join(lines) + "\n",
            "design.spice": self.design_text,
            "models.spice": settings.models(),
        }

    def _nodeset_lines(self) -> list[str]:
        # With `uic`, ngspice would take the guess for the state that the circuit starts in.
        uses_uic = any(analysis.command.endswith(" uic") for analysis in self.analyses.values())
        if uses_uic or not self.guess_v:
            return []
        nodesets = [f".nodeset v({node})={volts:.7f}" for node, volts in self.guess_v.items()]
        if self.search is not Search.EVERYTHING:
            return nodesets
        # From a guess, ngspice may need more than its usual 100 iterations.
        return [*nodesets, ".options itl1=1000"]

    def _control_lines(self) -> Iterator[str]:
        prepared: list[str] = []
        for index, (name, analysis) in enumerate(self.analyses.items()):
            if self.resets_between_analyses and index > 0:
                yield "reset"
                yield from prepared  # The reset has undone them.
            yield from _analysis_lines(name, analysis)
            prepared += analysis.prepare


def _analysis_lines(name: str, analysis: Analysis) -> list[str]:
    """Return the commands that run an analysis and write its results to `NAME.raw`."""
    run = [analysis.command]
    if analysis.excite:
        run = [f"alter {analysis.excite} ac=1", *run, f"alter {analysis.excite} ac=0"]
    if analysis.command.startswith("noise"):
        run.append("setplot previous")  # That plot has the spectrum; the last has only totals.
    else:
        saves = [f"save {vector}" for vector in analysis.vectors]
        run = saves + run
    if analysis.most_steps:
        run = [f"stop after {analysis.most_steps}", *run]
    # With the plots destroyed, a failed analysis cannot write its predecessor's results.
    return [*analysis.prepare, *run, f"write {name}.raw", "destroy all", "delete all"]
