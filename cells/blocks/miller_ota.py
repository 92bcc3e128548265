"""The two-stage Miller OTA."""

from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.circuit import Circuit, Group, Item
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_LARGE_PF = 20  # a larger Miller capacitor lies across the width of both stages


class MillerOta(Params):
    """The parameters of `miller_ota`."""

    supply_v: float = param(3.3, "supply", 1.2, 5.5)
    bias_ua: float = param(1.0, "current at the bias pin", 0.001, 100)
    polarity: Polarity = param("p", "channel type of the input pair")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    pair: Mos = param(Mos(w_um=84, l_um=2.2), "input pair, each side")
    load: Mos = param(Mos(w_um=8, l_um=3.5), "mirror load, each side")
    source: Mos = param(Mos(w_um=8, l_um=2), "current source that carries bias_ua")
    tail_ratio: int = param(2, "first-stage current over bias_ua", 1, 8)
    output_ratio: int = param(4, "second-stage current over bias_ua", 1, 16)
    cc_pf: float = param(1.2, "Miller capacitor", 0.11, 200)
    rz_kohm: float = param(42.0, "zero-nulling resistor", 1.5, 20_000)
    follower_ratio: int = param(
        0, "current of a source-follower output stage over bias_ua; 0 leaves it out", 0, 16
    )
    follower: Mos = param(Mos(w_um=60, l_um=0.7), "that source follower")


@cell
def miller_ota(p: MillerOta) -> Circuit:
    """Two-stage OTA with a common-centroid pair, Miller capacitor and zero-nulling resistor."""
    c = Circuit(ports="inp inn out bias vdd vss")
    input_rail, load_rail = ("vdd", "vss") if p.polarity == "p" else ("vss", "vdd")
    input_type = {"polarity": p.polarity, "oxide": p.oxide}
    load_type = {"polarity": "n" if p.polarity == "p" else "p", "oxide": p.oxide}
    # At the load's current density, the driver leaves the first stage with no systematic offset.
    driver_size = Mos(w_um=p.load.w_um * 2 * p.output_ratio / p.tail_ratio, l_um=p.load.l_um)
    stage2 = "stage2" if p.follower_ratio else "out"
    ratios = [1, p.tail_ratio, p.output_ratio]
    biased_nets = {"out": "tail", "out2": stage2}
    if p.follower_ratio:
        ratios.append(p.follower_ratio)
        biased_nets["out3"] = "out"

    sources = c.add(
        "sources",
        current_mirror.using(size=p.source, ratios=ratios, aspect=3, **input_type),
        ref="bias", s=input_rail, **biased_nets,
    )  # fmt: skip
    pair = c.add(
        "pair",
        diff_pair.using(size=p.pair, aspect=1.5, **input_type),
        ga="inn", gb="inp", da="diode", db="stage1", s="tail", b=input_rail,
    )  # fmt: skip
    load = c.add(
        "load",
        current_mirror.using(size=p.load, aspect=5, **load_type),
        ref="diode", out="stage1", s=load_rail,
    )  # fmt: skip
    driver = c.add(
        "driver",
        mos_array.using(size=driver_size, source_to_bulk=True, aspect=3, **load_type),
        d=stage2, g="stage1", b=load_rail,
    )  # fmt: skip
    rz = c.add(
        "rz", poly_resistor.using(r_kohm=p.rz_kohm, aspect=4), a="stage1", b="zero", sub="vss"
    )
    # The bottom plate has the parasitic capacitance, so it goes on the output.
    cc = c.add("cc", mim_capacitor.using(c_pf=p.cc_pf, aspect=1.7), top="zero", bottom=stage2)
    second_stage = [cc, rz, driver]
    if p.follower_ratio:
        # A PMOS has a well of its own. Tying that to its source removes the body effect.
        follower = mos_array.using(
            size=p.follower, source_to_bulk=p.polarity == "p", aspect=3, **input_type
        )
        source = {"b": "out"} if p.polarity == "p" else {"s": "out", "b": "vss"}
        second_stage.insert(0, c.add("follower", follower, d=load_rail, g=stage2, **source))

    def stack(*members: Item) -> Group:
        """Stack from the input pair's rail, which is at the top for a PMOS pair, to the other."""
        return c.stack(*members) if p.polarity == "p" else c.stack(*reversed(members))

    if p.polarity == "p":
        c.flip(cc, driver, load)
    else:
        c.flip(sources)
    first_stage = stack(sources, pair, load)
    c.symmetric(first_stage)
    cc_is_large = p.cc_pf > _LARGE_PF
    if cc_is_large:
        second_stage.remove(cc)
    both_stages = c.beside(
        first_stage, stack(*second_stage), align="bottom" if p.polarity == "p" else "top"
    )
    if cc_is_large:
        stack(cc, both_stages)
    c.mirror("inn", "inp")
    c.mirror("diode", "stage1")
    c.rails(top="vdd", bottom="vss")
    c.pins("bottom", "inp inn")
    c.pins("left", "bias")
    c.pins("right", "out")
    return c
