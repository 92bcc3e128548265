"""A PySpice bench and its analyses as the files of one ngspice run.

PySpice's own back ends cannot drive current ngspice releases, so it only describes the circuit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.ngspice import DECK
from ecg2gds.pdk.devices import Model
from ecg2gds.pdk.models import TYPICAL, Corner, library_of, model_folder
from ecg2gds.pdk.statistics import sampled_library


@dataclass(frozen=True)
class Settings:
    """ngspice's default `gmin` of 1e-12 S would swamp a pseudo-resistor."""

    corner: Corner = TYPICAL
    model_folder: Path | None = None  # an installed PDK's, in place of the package's
    temperature_c: float = 27.0
    gmin_s: float = 1e-18
    abstol_a: float = 1e-15
    reltol: float = 1e-4
    further_models: frozenset[Model] = frozenset()  # of devices that ecg2gds does not draw
    die: tuple[int, ...] = ()  # the seed of a die's global variation, in place of a corner

    def models(self) -> str:
        try:
            if not self.die:
                return library_of(self.corner, self.model_folder, self.further_models)
            normal = np.random.default_rng(self.die).standard_normal
            return sampled_library(normal, self.model_folder, self.further_models)
        except (LookupError, OSError) as error:
            folder = model_folder(self.model_folder)
            raise InputError(f"cannot use the models in {folder}: {error}") from error


@dataclass(frozen=True)
class Analysis:
    """`excite` names the one source with an AC value; `until` is where a sweep must arrive."""

    command: str
    vectors: tuple[str, ...]
    excite: str | None = None
    until: float | None = None
    prepare: tuple[str, ...] = ()  # commands before it, whose effect lasts


@dataclass(frozen=True)
class Simulation:
    circuit: Circuit
    analyses: Mapping[str, Analysis]
    design_text: str = ""
    settings: Settings = field(default_factory=Settings)
    guess_v: Mapping[str, float] = field(default_factory=dict)  # by node
    # An analysis can leave ngspice unable to find the next one's operating point. Reading the
    # circuit again prevents that, and takes time.
    rereads: bool = False

    def files(self) -> dict[str, str]:
        """Everything that the run reads, so that its folder can be replayed anywhere."""
        settings = self.settings
        title, *elements = str(self.circuit).splitlines()
        # With `uic`, ngspice would take the guess for the state that the circuit starts in.
        starts_cold = any(a.command.endswith(" uic") for a in self.analyses.values())
        guess_v = {} if starts_cold else self.guess_v
        lines = [
            title,
            ".include models.spice",
            ".include design.spice",
            *elements,
            *(f".nodeset v({node})={volts:.7f}" for node, volts in guess_v.items()),
            # From a guess, ngspice may need more than its usual 100 iterations.
            *[".options itl1=1000"] * bool(guess_v),
            f".temp {settings.temperature_c:g}",
            f".options gmin={settings.gmin_s:g} abstol={settings.abstol_a:g}",
            f".options reltol={settings.reltol:g}",
            ".control",
            "set filetype=binary",
            "set num_threads=1",
            "optran 1 1 1 0 0 0",  # no transient as a last resort: it need not end, or be right
            *self._commands(),
            "quit",
            ".endc",
            ".end",
        ]
        return {
            DECK: "\n".join(lines) + "\n",
            "design.spice": self.design_text,
            "models.spice": settings.models(),
        }

    def _commands(self) -> Iterator[str]:
        prepared: list[str] = []
        for number, (name, analysis) in enumerate(self.analyses.items()):
            yield from ("reset", *prepared) if self.rereads and number else ()
            yield from _control(name, analysis)
            prepared += analysis.prepare


def _control(name: str, analysis: Analysis) -> list[str]:
    run = [analysis.command]
    if analysis.excite:
        run = [f"alter {analysis.excite} ac=1", *run, f"alter {analysis.excite} ac=0"]
    if analysis.command.startswith("noise"):
        run.append("setplot previous")  # the spectrum; the current plot has only the totals
    else:
        run[:0] = (f"save {vector}" for vector in analysis.vectors)
    # With the plots destroyed, a failed analysis cannot write its predecessor's results.
    return [*analysis.prepare, *run, f"write {name}.raw", "destroy all", "delete all"]
