"""Amplifier stages whose gain is a ratio of matched resistors."""

from ecg2gds.cells.blocks.miller_ota import MillerOta, miller_ota
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.resistor_array import resistor_array
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class Stage(Params):
    ota: MillerOta = param(MillerOta(), "each op-amp")
    gain: float = param(10.0, "gain", 1, 2000)
    r_kohm: float = param(1000.0, "each feedback resistor", 10, 20_000)
    lead_pf: float = param(0.0, "capacitor across it, if any", 0, 10)
    aspect: float = param(1.0, "of the resistor array", 0.1, 10)


def add_resistors(c: Circuit, aspect: float, *resistors: tuple[str, str, float]) -> Instance:
    """One matched array. Each resistor is its two nets and its value in kΩ."""
    array = resistor_array.using(r_kohm=[r_kohm for *_, r_kohm in resistors], aspect=aspect)
    ends = {
        f"{end}{n}": net
        for n, r in enumerate(resistors, 1)
        for end, net in zip("ab", r[:2], strict=True)
    }
    return c.add("resistors", array, sub="vss", **ends)


def add_ota(c: Circuit, name: str, ota: MillerOta, **nets: str) -> Instance:
    return c.include(name, miller_ota.using(**dict(ota)), **nets)


@cell
def input_stage(p: Stage) -> Circuit:
    """Two op-amps on one gain resistor: the front of a three-op-amp amplifier."""
    c = Circuit(ports="inp inn outp outn biasp biasn vdd vss")
    otas = [
        add_ota(c, f"ota{s}", p.ota, inp=f"in{s}", inn=f"f{s}", out=f"out{s}", bias=f"bias{s}")
        for s in "np"
    ]
    feedback = ((f"out{s}", f"f{s}", p.r_kohm) for s in "np")
    below = add_resistors(c, p.aspect, *feedback, ("fn", "fp", 2 * p.r_kohm / (p.gain - 1)))
    top = c.flank(otas[0], None, otas[1])
    if p.lead_pf:
        # For the common mode each op-amp is a follower through its whole feedback resistor.
        lead = mim_capacitor.using(c_pf=p.lead_pf)
        left, right = (c.add(f"lead{s}", lead, top=f"f{s}", bottom=f"out{s}") for s in "np")
        c.stack(top, c.flank(left, below, right, align="top"))
    else:
        c.stack(top, below)
    c.flip(*otas, below)
    c.flip(*otas, sideways=True)
    for net in ("in", "out", "f"):
        c.mirror(f"{net}n", f"{net}p")
    c.supply("vdd vss")
    return c


@cell
def difference_stage(p: Stage) -> Circuit:
    """One op-amp and four resistors. `out` is `ref` plus the amplified difference."""
    c, r_in = Circuit(ports="inp inn out ref bias vdd vss"), p.r_kohm / p.gain
    branches = (
        ("inn", "sumn", r_in),
        ("inp", "sump", r_in),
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
    c, small = Circuit(ports="inp inn out common ref bias1 bias2 vdd vss"), p.r_kohm / (p.gain - 1)
    first = add_ota(c, "first", p.ota, inp="inn", inn="f1", out="common", bias="bias1")
    second = add_ota(c, "second", p.ota, inn="f2", bias="bias2")
    ladder = (
        ("ref", "f1", p.r_kohm),
        ("f1", "common", small),
        ("common", "f2", small),
        ("f2", "out", p.r_kohm),
    )
    c.flip(second)
    passives = [add_resistors(c, p.aspect, *ladder)]
    if p.lead_pf:  # the first op-amp is all but a follower, through a resistor
        lead = mim_capacitor.using(c_pf=p.lead_pf, aspect=8)
        passives.append(c.add("lead", lead, top="f1", bottom="common"))
    c.guard(c.beside(c.stack(first, second), c.stack(*passives)), "vss")
    # Tens of ohms in the ladder would cost as much CMRR as the op-amps do.
    c.supply("f1 common f2 ref vdd vss")
    return c


@cell
def gain_stage(p: Stage) -> Circuit:
    """Non-inverting, around `ref`."""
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
    """`out` is the supply over `gain`, buffered. `r_kohm` is the divider's lower resistor."""
    c = Circuit(ports="out bias vdd vss")
    divider = add_resistors(
        c, p.aspect, ("vdd", "tap", p.r_kohm * (p.gain - 1)), ("tap", "vss", p.r_kohm)
    )
    c.beside(divider, add_ota(c, "ota", p.ota, inp="tap", inn="out"))
    c.supply("vdd vss")
    return c
