"""A chip of several hundred devices in a fixed outline, to try the placer and router at scale."""

from ecg2gds import cells
from ecg2gds.cells import Circuit, Params, cell, param

OTA = cells.miller_ota.using(oxide="thick", supply_v=5)
CLOCKS = "p1 p1n p2 p2n"


@cell
def channel(_: Params) -> Circuit:
    c = Circuit(ports=f"inp inn out ref b1 b2 b3 {CLOCKS} vdd vss")
    amplifiers = [
        c.include("first", OTA, inp="inn", inn="f1", out="o1", bias="b1"),
        c.include("second", OTA, inp="inp", inn="f2", out="o2", bias="b2"),
        c.include("third", OTA, inp="held", inn="out", out="out", bias="b3"),
    ]
    ladder = c.add(
        "ladder",
        cells.resistor_array.using(r_kohm=(4900, 100, 100, 4900)),
        a1="ref", b1="f1", a2="f1", b2="o1", a3="o1", b3="f2", a4="f2", b4="o2", sub="vss",
    )  # fmt: skip
    block = c.add("block", cells.mim_capacitor.using(c_pf=15), top="coupled", bottom="o2")
    leak = c.include("leak", cells.pseudo_resistor.using(oxide="thick"), a="coupled", b="ref")
    low_pass = c.include("low_pass", cells.sc_low_pass.using(), inp="coupled", out="held")
    c.pack(*amplifiers, ladder, block, leak, low_pass, aspect=2.2)
    c.supply("vdd vss")
    c.shield("coupled held", by="vss")
    return c


class Chip(Params):
    width_um: float = param(870.0, "width", 5, 2000)
    height_um: float = param(500.0, "height", 5, 2000)


@cell
def chip(p: Chip) -> Circuit:
    c = Circuit(ports="ra la ll lead1 lead3 ref clk vdd vss")
    channels = [
        c.include(
            name,
            channel.using(),
            inp=plus,
            inn=minus,
            out=name,
            **{f"b{n}": f"{name}_b{n}" for n in (1, 2, 3)},
        )
        for name, plus, minus in (("lead1", "la", "ra"), ("lead3", "ll", "la"))
    ]
    c.add(
        "reference",
        cells.current_reference.using(oxide="thick"),
        source="up",
        sink="down",
        vdd="vdd",
        vss="vss",
    )
    for name, ref, outputs in (("bias1", "up", "lead1"), ("bias3", "down", "lead3")):
        mirror = cells.current_mirror.using(ratios=(1, 2, 2, 2), oxide="thick")
        c.add(
            name,
            mirror,
            ref=ref,
            out=f"{outputs}_b1",
            out2=f"{outputs}_b2",
            out3=f"{outputs}_b3",
            s="vss",
        )
    c.guard(c.include("clock", cells.clock_generator.using()), "vss", "vdd")
    c.include("decoupling", cells.decoupling.using(oxide="thick", c_pf=20))
    c.stack(*channels)
    c.pack(*c.loose)
    c.outline(p.width_um, p.height_um)
    c.rails(top="vdd", bottom="vss", current_ua=2000)
    c.shield("ra la ll", by="vss")
    c.pins("left", "ra la ll")
    c.pins("right", "lead1 lead3 ref clk")
    return c
