"""The bench and limit of `mos_array`."""

from ecg2gds.cells import mos_array
from ecg2gds.cells.devices.mos_params import MosArray
from ecg2gds.flows import Design, Limit, StandardBench


def benches(p: MosArray) -> list[StandardBench]:
    ratios = dict(zip(p.drains, p.ratios, strict=True))
    squares = p.size.w_um * p.ratios[0] / p.size.l_um
    return [StandardBench.transistor_array(ratios, p.gates, squares, p_channel=p.polarity == "p")]


def limits(p: MosArray) -> list[Limit]:
    return [Limit("ratio_error_percent", high=1)] if len(p.ratios) > 1 else []


design = Design(mos_array, benches=benches, limits=limits, fixed=["dummies"])
