"""A design: the one object that says what to build, how to simulate it and what must hold."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.generator import Generator
from ecg2gds.flows.benches.setup import AnyBench
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.specs.hints import FrontEndHints
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.metric import Metric
from ecg2gds.flows.specs.pins import Pins
from ecg2gds.flows.specs.spec import Paper, Spec

# A value, or a function that makes it from the generator's parameters.
type Given[T] = T | Callable[[Any], T]


class TransistorSizer(Protocol):
    """Sizes a transistor from the foundry's gm/Id tables, for `Design.first_guess`."""

    def __call__(
        self, polarity: str, oxide: str, current_ua: float, gm_per_id: float, own_gain: float
    ) -> Mos: ...


type FirstGuess = Callable[[Any, Mapping[str, Limit], TransistorSizer], Mapping[str, object]]


@dataclass(frozen=True)
class LayoutFiles:
    """A finished layout and its netlist, which can stand where a generator does.

    `top` names the cell, if the file has several.
    """

    layout: str | Path
    netlist: str | Path
    top: str | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """A generator, with the roles of its pins, its benches and its limits.

    Only the generator is needed. Without pins or benches, a design is built, checked and extracted,
    but not simulated. Each of `pins`, `supply_v`, `limits`, `benches`, `hints` and `notes` may also
    be a function, which is given the generator's parameters.

    Attributes:
        generator: A function with the `@cell` decorator, or `LayoutFiles`.
        pins: The roles of the pins. They choose the benches of a front end or an op-amp.
        supply_v: By default it is the parameter of that name, or else 3.3 V, or 5 V for a circuit
            with thick-oxide devices.
        limits: What must hold after layout. Every front end must also have stable loops and
            reproduce the recorded ECG.
        benches: Further benches: your own `Testbench`es, or `StandardBench`es.
        skip: The names of benches that the pins would choose, but that are not to run.
        on_every_die: The names of benches that are to run in every corner and on every Monte Carlo
            die, though by default they do not.
        metrics: The unit and meaning of what your own benches measure.
        hints: What a front end's benches would otherwise find out or assume.
        temperatures_c: The temperatures of the corners.
        supply_tolerance_percent: How far the corners move the supply each way.
        min_yield_percent: The share of Monte Carlo dies that must meet the limits.
        notes: Sentences for the datasheet's list of assumptions.
        paper: A publication, whose figures the datasheet shows beside ours.
        fixed: Parameters that `size` leaves alone, unless the spec lists them under `[search]`.
        first_guess: Where `size` starts. It is given the parameters, the limits by metric and a
            function that sizes transistors, and returns changes to the parameters.
    """

    generator: Generator[Any] | LayoutFiles
    _: KW_ONLY
    pins: Given[Pins] = field(default_factory=Pins)
    supply_v: Given[float] | None = None
    limits: Given[Sequence[Limit]] = ()
    benches: Given[Sequence[AnyBench]] = ()
    skip: Collection[str] = ()
    on_every_die: Collection[str] = ()
    metrics: Sequence[Metric] = ()
    hints: Given[FrontEndHints] = field(default_factory=FrontEndHints)
    temperatures_c: Sequence[float] = Spec.temperatures_c
    supply_tolerance_percent: float = Spec.supply_tolerance_percent
    min_yield_percent: float = Spec.min_yield_percent
    notes: Given[Sequence[str]] = ()
    paper: Paper = field(default_factory=Paper)
    fixed: Collection[str] = ()
    first_guess: FirstGuess | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.generator, Generator | LayoutFiles):
            raise InputError(
                "a Design takes a function with the @cell decorator, or LayoutFiles, "
                f"not {type(self.generator).__name__}"
            )
        for name in ("skip", "on_every_die", "fixed", "notes"):
            if isinstance(getattr(self, name), str):
                raise InputError(f"a Design's {name} is a list; put the text in brackets")

    @property
    def name(self) -> str:
        """The generator's name. For files, it is the top cell if that is given, or the file."""
        if isinstance(self.generator, LayoutFiles):
            return self.generator.top or Path(self.generator.layout).stem
        return self.generator.name
