"""The front end to build: one supply, automatic recovery, and nothing that rests on femtoamps."""

from ecg2gds.cells.blocks.class_ab_ota import class_ab_ota
from ecg2gds.cells.blocks.current_reference import current_reference
from ecg2gds.cells.blocks.switch import switch
from ecg2gds.cells.circuit import Circuit, Item
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import param
from ecg2gds.cells.stages.fast_restore import Precharger, precharger, supervisor
from ecg2gds.cells.stages.floating_capacitor import FIRST_GAIN, FirstStage, floating_capacitor_stage
from ecg2gds.cells.stages.mirror_leg import mirror_leg
from ecg2gds.cells.stages.resistive import add_resistors
from ecg2gds.cells.stages.unit_bias import UNIT_NA, add_sinks, add_sources

GAIN = 100
SUPPLY_V = 3.3
_LAST_GAIN = 4
_DIFFERENCE_KOHM = 4000
_COUPLING_KOHM = 880  # in series with the second capacitor
_DIVIDER_KOHM = 9600
_WINDOW_SHARE = 1 / 16  # of the supply; an output that is nearer to a rail starts a restore
_SIX_LEAD_UM = (870, 500)
CAPACITOR_PINS = ("c1p", "c1n", "c2a", "c2b")


class Channel(FirstStage, Precharger):
    """The parameters of one channel."""


class Holter(Channel):
    """The parameters of `holter`."""

    leads: int = param(1, "1 for one channel, or 6 for two on three electrodes", 1, 6)
    restore_s: float = param(0.35, "how long a restore goes on once no output is clipped", 0.05, 1)


@cell
def holter_channel(p: Channel) -> Circuit:
    """Gain of 40, a difference stage, and a second high-pass with a gain of 4.

    One high-pass would not do. A capacitor's insulation passes a twentieth of the electrodes'
    offset, and that would drive the output to a rail.
    """
    capacitors = " ".join(CAPACITOR_PINS)
    c = Circuit(ports=f"inp inn out single {capacitors} ref restore restore_n pbias nbias vdd vss")
    stage = floating_capacitor_stage.using(**{n: getattr(p, n) for n in FirstStage.model_fields})
    pins = {"capp": "c1p", "capn": "c1n"}
    first = c.include(
        "first", stage, outp="midp", outn="midn", bias="first_bias", boost_n="restore_n", **pins
    )
    precharge = c.include("precharger", precharger.using(shunt_kohm=p.shunt_kohm), **pins)

    # Both later stages invert.
    feedback_kohm = _DIFFERENCE_KOHM * GAIN / FIRST_GAIN / _LAST_GAIN
    half_kohm = _COUPLING_KOHM / 2
    ota = class_ab_ota.using(bias_na=UNIT_NA)
    difference = c.include(
        "difference", ota, inp="plus", inn="minus", out="single", bias="difference_bias"
    )
    last = c.include("last", ota, inp="ref", inn="sum", bias="last_bias")
    matched = add_resistors(
        c,
        5,
        *(("midp", "minus", _DIFFERENCE_KOHM), ("midn", "plus", _DIFFERENCE_KOHM)),
        *(("minus", "single", feedback_kohm), ("plus", "ref", feedback_kohm)),
    )
    coupling = add_resistors(
        c,
        2.3,
        *(("single", "c2a", half_kohm), ("c2b", "sum", half_kohm)),
        ("sum", "out", _COUPLING_KOHM * _LAST_GAIN),
        name="coupling",
    )
    # In a restore, the two op-amps that drive `single` and `ref` recharge the second capacitor.
    closing = switch.using(w_um=24, l_um=0.35)
    control = {"on": "restore", "off": "restore_n"}
    middle = c.stack(
        c.beside(
            add_sources(c, {"difference_bias": 1, "last_bias": 1}), add_sinks(c, {"first_bias": 15})
        ),
        c.flank(
            c.include("switch_a", closing, a="single", b="c2a", **control),
            coupling,
            c.include("switch_b", closing, a="ref", b="c2b", **control),
        ),
    )
    later_stages = c.stack(c.flank(difference, middle, last), c.beside(matched, precharge))
    c.flip(matched, coupling)
    c.stack(first, later_stages, channels=True)
    c.mirror("inn", "inp")
    c.supply("vdd vss ref")
    return c


@cell
def holter(p: Holter) -> Circuit:
    """ECG front end on one supply, with fast restore, lead-off detection and a right-leg driver."""
    one_channel = holter_channel.using(**{name: getattr(p, name) for name in Channel.model_fields})
    if p.leads == 1:
        c = Circuit(ports=f"inp inn rl out lead_off {' '.join(CAPACITOR_PINS)} vdd vss")
        channel = c.include("channel", one_channel)
        c.stack(channel, _add_shared(c, p, ["inp", "inn"], ["out", "single"]), channels=True)
        c.mirror("inn", "inp")
        c.pins("top", "inp inn")
        c.pins("left", "c1n c2a rl")
        c.pins("right", "c1p c2b out")
    elif p.leads == 6:
        pins1, pins3 = ({pin: f"{pin}_{lead}" for pin in CAPACITOR_PINS} for lead in (1, 3))
        capacitors = " ".join((*pins1.values(), *pins3.values()))
        c = Circuit(ports=f"ra la ll rl lead1 lead3 lead_off {capacitors} vdd vss")
        lead1 = c.include(
            "channel1", one_channel, inp="la", inn="ra", out="lead1", single="single1", **pins1
        )
        lead3 = c.include(
            "channel3", one_channel, inp="ll", inn="la", out="lead3", single="single3", **pins3
        )
        shared = _add_shared(c, p, ["ra", "la", "ll"], ["lead1", "single1", "lead3", "single3"])
        c.stack(c.flank(lead1, None, lead3), shared, channels=True)
        c.outline(*_SIX_LEAD_UM)
        c.pins("top", "ra la ll")
        c.pins("left", f"{' '.join(pins1.values())} lead1 rl")
        c.pins("right", f"{' '.join(pins3.values())} lead3")
    else:
        raise ParameterError(f"leads={p.leads}: give 1 or 6")
    c.grid("vdd", "vss")
    c.supply("ref")
    c.pins("bottom", "vdd vss lead_off")
    return c


def _add_shared(c: Circuit, p: Holter, electrodes: list[str], outputs: list[str]) -> Item:
    """Add what the channels share: bias, mid-supply reference, right-leg driver and supervisor."""
    inputs = {f"in{number}": net for number, net in enumerate(electrodes)}
    watched = inputs | {f"out{number}": net for number, net in enumerate(outputs)}
    end_kohm = _DIVIDER_KOHM * _WINDOW_SHARE
    middle_kohm = _DIVIDER_KOHM / 2 - end_kohm
    reference = current_reference.using(current_na=UNIT_NA)
    buffer = class_ab_ota.using(bias_na=UNIT_NA, output_ratio=6, cc_pf=3)
    watcher = supervisor.using(channels=len(electrodes) - 1, hold_s=p.restore_s)
    active = c.beside(
        c.cover(c.include("reference", reference, source="nbias", sink="pbias"), "vss"),
        c.include("supervisor", watcher, **watched),
        c.include("buffer", buffer, inp="half", inn="ref", out="ref", bias="buffer_bias"),
    )
    divider = add_resistors(
        c,
        5.5 if p.leads == 1 else 3.6,
        *(("vdd", "high", end_kohm), ("high", "half", middle_kohm)),
        *(("half", "low", middle_kohm), ("low", "vss", end_kohm)),
    )
    leg = c.stack(
        c.beside(
            add_sources(c, {"pbias": 1, "buffer_bias": 1}),
            add_sinks(c, {"nbias": 1, "leg_tail": 7}),
        ),
        c.include("right_leg", mirror_leg.using(electrodes=len(inputs)), tail="leg_tail", **inputs),
    )
    c.flip(divider)
    if p.leads == 1:
        return c.stack(active, c.beside(leg, divider))
    return c.beside(leg, active, divider)
