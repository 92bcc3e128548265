"""A design at one set of parameters, with the user's spec laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.setup import BenchSetup
from ecg2gds.flows.benches.standard_bench import StandardBench
from ecg2gds.flows.benches.testbench import Testbench
from ecg2gds.flows.ecg.ecg_file import EcgFile
from ecg2gds.flows.ecg.records import Record, limb_leads, one_lead
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.runtime.users_code import users_code
from ecg2gds.flows.specs.hints import FrontEndHints
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.metric import Metric
from ecg2gds.flows.specs.pins import Pins
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.specs.spec_file import HIGHEST_SUPPLY_V, SpecFile
from ecg2gds.flows.study.design import Design, LayoutFiles
from ecg2gds.flows.study.layout_source import GeneratedLayout, GivenLayout
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.pdk.supplies import usual_supply_v

_FLAT_SCHEMATIC = "The schematic is simulated as LVS reads it: flat, and without junction areas."


@dataclass(frozen=True)
class ResolvedDesign:
    """What a study works on. All of it has been checked, and none of it is a function any more."""

    source: GeneratedLayout | GivenLayout
    setup: BenchSetup
    mirrored: Sequence[tuple[str, str]]
    is_supply_stated: bool

    @classmethod
    def of(
        cls, design: Design, changes: Mapping[str, object] | None, options: StudyOptions
    ) -> Self:
        """Make the circuit or read the files, and refuse bad input before any long step."""
        asked = SpecFile.read(options.spec)
        source: GeneratedLayout | GivenLayout
        if isinstance(design.generator, LayoutFiles):
            source = GivenLayout.of(design.generator, changes)
        else:
            source = GeneratedLayout.of(design.generator, changes)
        parameters = source.parameters
        with users_code():
            pins = asked.pins or _one("pins", design.pins, parameters, Pins)
            pins = pins.resolved(source.ports)
            stated_v = _stated_supply_v(design, asked, parameters)
            setup = BenchSetup(
                supply_v=stated_v or usual_supply_v(d.model for d in source.netlist.devices),
                pins=pins,
                hints=asked.hints or _one("hints", design.hints, parameters, FrontEndHints),
                benches=_many("benches", design.benches, parameters, StandardBench, Testbench),
                skipped=sorted(design.skip),
                on_every_die=sorted(design.on_every_die),
                stated_spec=asked.over(_stated_spec(design, parameters)),
                notes=_many("notes", design.notes, parameters, str),
                leads=_recorded_leads(pins, options.ecg),
            )
        if isinstance(source, GivenLayout):
            if setup.has_benches and not stated_v:
                raise InputError("the spec needs supply_v")
            setup = replace(setup, notes=(*setup.notes, _FLAT_SCHEMATIC))
        return cls(source, setup, (*source.mirrored, *asked.mirrored), bool(stated_v))

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def rail_volts(self) -> dict[str, float]:
        """The voltage on each supply pin, if the design states one. LVS checks oxides with it."""
        if not self.is_supply_stated:
            return {}
        return dict.fromkeys(self.setup.pins.named("supply"), self.setup.supply_v)

    def with_rail_volts(self, schematic: Schematic) -> Schematic:
        volts = {
            schematic.port_nets.get(pin, name_key(pin)): pin_v
            for pin, pin_v in self.rail_volts.items()
        }
        return replace(schematic, volts=schematic.volts | volts)


def _stated_supply_v(design: Design, asked: SpecFile, parameters: Params | None) -> float | None:
    from_parameter = getattr(parameters, "supply_v", None)
    if asked.supply_v and from_parameter:
        raise InputError("supply_v is a parameter of this design; use --set, not the spec")
    stated = asked.supply_v or _evaluated(design.supply_v, parameters)
    if stated is None:
        stated = from_parameter
    if stated is not None and not (
        isinstance(stated, int | float) and 0 < stated <= HIGHEST_SUPPLY_V
    ):
        raise InputError(f"supply_v is {stated!r}; give a voltage of up to {HIGHEST_SUPPLY_V} V")
    return None if stated is None else float(stated)


def _stated_spec(design: Design, parameters: Params | None) -> Spec:
    limits = _many("limits", design.limits, parameters, Limit)
    limited = [limit.metric for limit in limits]
    if repeated := [metric for metric in limited if limited.count(metric) > 1]:
        raise InputError(f"{repeated[0]} has two limits; give one, with low and high")
    return Spec(
        limits,
        tuple(design.temperatures_c),
        design.supply_tolerance_percent,
        design.min_yield_percent,
        paper=design.paper,
        metrics=_many("metrics", design.metrics, parameters, Metric),
    )


def _recorded_leads(pins: Pins, ecg: str | Path | EcgFile | None) -> dict[str, Record]:
    file = EcgFile(Path(ecg)) if isinstance(ecg, str | Path) else ecg
    if not pins.electrodes:
        if file:
            raise InputError("only a front end takes an ECG record")
        return {}
    if len(pins.named("output")) > 1:
        return limb_leads(file)
    return {"": one_lead(file)}


def _evaluated(given: object, parameters: Params | None) -> Any:
    return given(parameters) if callable(given) else given


def _one[T](name: str, given: object, parameters: Params | None, kind: type[T]) -> T:
    value = _evaluated(given, parameters)
    if not isinstance(value, kind):
        raise InputError(f"a Design's {name} takes {kind.__name__}, not {type(value).__name__}")
    return value


def _many(name: str, given: object, parameters: Params | None, *kinds: type) -> tuple[Any, ...]:
    values = _evaluated(given, parameters)
    if not isinstance(values, list | tuple) or not all(isinstance(v, kinds) for v in values):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"a Design's {name} takes a list of {wanted}")
    return tuple(values)
