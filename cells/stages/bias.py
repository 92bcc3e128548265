"""Handing out copies of one bias current."""

from collections.abc import Mapping

from ecg2gds.cells.blocks.current_mirror import current_mirror, mirror_ports
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity


def add_mirror(
    c: Circuit,
    name: str,
    polarity: Polarity,
    oxide: Oxide,
    ratios: Mapping[str, int],
    aspect: float = 3,
) -> Instance:
    """Add a current mirror whose source is on `vdd` for PMOS, or on `vss` for NMOS.

    `ratios` gives the relative current of each drain's net, with the reference first.
    """
    numbers = tuple(ratios.values())
    size = Mos(w_um=6, l_um=2)
    mirror = current_mirror.using(
        size=size, ratios=numbers, polarity=polarity, oxide=oxide, aspect=aspect
    )
    nets = dict(zip(mirror_ports(numbers), ratios, strict=True))
    return c.add(name, mirror, s="vdd" if polarity == "p" else "vss", **nets)
