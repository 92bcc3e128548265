"""The differential pair."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class DiffPair(Params):
    """The parameters of `diff_pair`."""

    size: Mos = param(Mos(w_um=40, l_um=1), "each side")
    polarity: Polarity = param("n", "channel type")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def diff_pair(p: DiffPair) -> Circuit:
    """Common-centroid differential pair with mirrored gate and drain wiring."""
    c = Circuit(ports="ga gb da db s b")
    array = mos_array.using(**dict(p), ratios=(1, 1), style="common_centroid")
    c.add("array", array, ga="ga", gb="gb", da="da", db="db", s="s", b="b")
    c.mirror("ga", "gb")
    c.mirror("da", "db")
    c.pins("left", "ga")
    c.pins("right", "gb")
    c.pins("top" if p.polarity == "n" else "bottom", "da db b")
    c.pins("bottom" if p.polarity == "n" else "top", "s")
    return c
