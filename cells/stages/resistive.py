"""Amplifier stages whose gain is a ratio of matched resistors."""

from ecg2gds.cells.blocks.miller_ota import MillerOta, miller_ota
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.resistor_array import resistor_array
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class Stage(Params):
    """The parameters of the resistive stages."""

    ota: MillerOta = param(MillerOta(), "each op-amp")
    gain: float = param(10.0, "gain", 1, 2000)
    r_kohm: float = param(1000.0, "each feedback resistor", 10, 20_000)
    lead_pf: float = param(0.0, "capacitor across it, if any", 0, 10)
    aspect: float = param(1.0, "of the resistor array", 0.1, 10)


def add_resistors(
    c: Circuit, aspect: float, *resistors: tuple[str, str, float], name: str = "resistors"
) -> Instance:
    """Add one array of matched resistors, each given as its two nets and its value in kΩ."""
    array = resistor_array.using(r_kohm=[r_kohm for *_, r_kohm in resistors], aspect=aspect)
    ends = {}
    for number, (net_a, net_b, _) in enumerate(resistors, 1):
        ends[f"a{number}"] = net_a
        ends[f"b{number}"] = net_b
    return c.add(name, array, sub="vss", **ends)


def add_ota(c: Circuit, name: str, ota: MillerOta, **nets: str) -> Instance:
    """Add a Miller OTA. A port that is not named joins the net of its own name."""
    return c.include(name, miller_ota.using(**dict(ota)), **nets)


@cell
def input_stage(p: Stage) -> Circuit:
    """Two op-amps on one gain resistor: the front of a three-op-amp amplifier."""
    c = Circuit(ports="inp inn outp outn biasp biasn vdd vss")
    left_ota = add_ota(c, "otan", p.ota, inp="inn", inn="fn", out="outn", bias="biasn")
    right_ota = add_ota(c, "otap", p.ota, inp="inp", inn="fp", out="outp", bias="biasp")
    gain_kohm = 2 * p.r_kohm / (p.gain - 1)
    resistors = add_resistors(
        c, p.aspect, ("outn", "fn", p.r_kohm), ("outp", "fp", p.r_kohm), ("fn", "fp", gain_kohm)
    )
    otas = c.flank(left_ota, None, right_ota)
    if p.lead_pf:
        # For the common mode, each op-amp is a follower with its whole feedback resistor in the
        # loop. A capacitor across that resistor restores the phase margin.
        lead = mim_capacitor.using(c_pf=p.lead_pf)
        left_lead = c.add("leadn", lead, top="fn", bottom="outn")
        right_lead = c.add("leadp", lead, top="fp", bottom="outp")
        c.stack(otas, c.flank(left_lead, resistors, right_lead, align="top"))
    else:
        c.stack(otas, resistors)
    c.flip(left_ota, right_ota, resistors)
    c.flip(left_ota, right_ota, sideways=True)
    for net in ("in", "out", "f"):
        c.mirror(f"{net}n", f"{net}p")
    c.supply("vdd vss")
    return c


@cell
def difference_stage(p: Stage) -> Circuit:
    """Difference amplifier of one op-amp and four resistors. `out` is referred to `ref`."""
    c = Circuit(ports="inp inn out ref bias vdd vss")
    input_kohm = p.r_kohm / p.gain
    branches = (
        ("inn", "sumn", input_kohm),
        ("inp", "sump", input_kohm),
        ("sumn", "out", p.r_kohm),
        ("sump", "ref", p.r_kohm),
    )
    resistors = add_resistors(c, p.aspect, *branches)
    c.beside(resistors, add_ota(c, "ota", p.ota, inp="sump", inn="sumn"), align="bottom")
    c.supply("vdd vss")
    return c


@cell
def two_op_amp_stage(p: Stage) -> Circuit:
    """The two-op-amp instrumentation amplifier. `common` is near the inputs' common mode."""
    c = Circuit(ports="inp inn out common ref bias1 bias2 vdd vss")
    small_kohm = p.r_kohm / (p.gain - 1)
    first = add_ota(c, "first", p.ota, inp="inn", inn="f1", out="common", bias="bias1")
    second = add_ota(c, "second", p.ota, inn="f2", bias="bias2")
    ladder = (
        ("ref", "f1", p.r_kohm),
        ("f1", "common", small_kohm),
        ("common", "f2", small_kohm),
        ("f2", "out", p.r_kohm),
    )
    c.flip(second)
    passives = [add_resistors(c, p.aspect, *ladder)]
    if p.lead_pf:  # the first op-amp is nearly a follower, with a resistor in its loop
        lead = mim_capacitor.using(c_pf=p.lead_pf, aspect=8)
        passives.append(c.add("lead", lead, top="f1", bottom="common"))
    c.guard(c.beside(c.stack(first, second), c.stack(*passives)), "vss")
    # The ladder's nets are wired wide: tens of ohms would cost as much CMRR as the op-amps do.
    c.supply("f1 common f2 ref vdd vss")
    return c


@cell
def gain_stage(p: Stage) -> Circuit:
    """Non-inverting amplifier of the voltage between `inp` and `ref`."""
    c = Circuit(ports="inp out ref bias vdd vss")
    ota = add_ota(c, "ota", p.ota, inn="f")
    resistors = add_resistors(
        c, p.aspect, ("out", "f", p.r_kohm), ("f", "ref", p.r_kohm / (p.gain - 1))
    )
    c.flip(resistors)
    c.stack(ota, resistors)
    c.supply("vdd vss")
    return c


@cell
def divided_reference(p: Stage) -> Circuit:
    """Buffered divider: `out` is the supply over `gain`, and `r_kohm` is the lower resistor."""
    c = Circuit(ports="out bias vdd vss")
    divider = add_resistors(
        c, p.aspect, ("vdd", "tap", p.r_kohm * (p.gain - 1)), ("tap", "vss", p.r_kohm)
    )
    c.beside(divider, add_ota(c, "ota", p.ota, inp="tap", inn="out"))
    c.supply("vdd vss")
    return c
