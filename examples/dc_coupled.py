"""A DC-coupled ECG amplifier, for a high-resolution ADC. docs/own_designs.md explains it."""

from ecg2gds import cells
from ecg2gds.cells import Circuit, Mos, Params, cell, param
from ecg2gds.flows import Design, Limit, Pins


class DcCoupled(Params):
    unit_kohm: float = param(60.0, "the unit of the resistors, which give a gain of 4", 20, 500)
    pair: Mos = param(Mos(w_um=300, l_um=3), "input pair of each op-amp")
    bias_ua: float = param(1.0, "current into the bias pin", 0.5, 4)


@cell
def dc_coupled(p: DcCoupled) -> Circuit:
    """Two-op-amp instrumentation amplifier with a driven right leg."""
    c = Circuit(ports="inp inn out rl ref bias vdd vss")
    load = Mos(w_um=12, l_um=12)
    op_amp = cells.miller_ota.using(pair=p.pair, load=load, output_ratio=10, cc_pf=4, rz_kohm=15)
    first = c.include("first", op_amp, inp="inn", inn="f1", out="mid", bias="bias1")
    second = c.include("second", op_amp, inn="f2", bias="bias2")
    units = (3, 1, 1, 3, 12, 1)  # Four resistors set the gain. Two divide `mid` for the driver.
    ladder = c.add(
        "ladder",
        cells.resistor_array.using(r_kohm=[n * p.unit_kohm for n in units], aspect=0.8),
        a1="ref", b1="f1", a2="f1", b2="mid", a3="mid", b3="f2", a4="f2", b4="out",
        a5="mid", b5="sense", a6="sense", b6="ref", sub="vss",
    )  # fmt: skip
    # The driver moves the body until the electrodes lie on the reference.
    driver = cells.miller_ota.using(tail_ratio=1, output_ratio=16, cc_pf=21, rz_kohm=800)
    leg = c.include("leg", driver, inp="ref", inn="sense", out="drive", bias="bias3")
    safety = c.add("safety", cells.poly_resistor.using(r_kohm=450), a="drive", b="rl", sub="vss")
    mirror = c.add(
        "mirror",
        cells.current_mirror.using(size=Mos(w_um=4, l_um=1), ratios=(8, 8, 8, 1)),
        ref="bias", out="bias1", out2="bias2", out3="bias3", s="vss",
    )  # fmt: skip
    c.stack(
        c.flank(first, None, second), c.beside(leg, c.stack(ladder, mirror, safety), align="top")
    )
    c.mirror("inn", "inp")
    c.grid("vdd", "vss")
    c.pins("top", "inp inn")
    c.pins("right", "out bias rl")
    c.pins("bottom", "ref")
    return c


design = Design(
    dc_coupled,
    supply_v=3.3,
    pins=lambda p: Pins(electrodes=("inp", "inn"), right_leg="rl", bias_ua={"bias": p.bias_ua}),
    limits=[
        Limit("noise_uvrms", high=4),
        Limit("electrode_offset_mv", low=300),
        Limit("right_leg_current_ua", high=10),
    ],
)
