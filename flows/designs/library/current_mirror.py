"""The bench and limit of `current_mirror`."""

from ecg2gds.cells.blocks.current_mirror import CurrentMirror, current_mirror, mirror_ports
from ecg2gds.flows import Design, Limit, StandardBench


def benches(p: CurrentMirror) -> list[StandardBench]:
    ratios = dict(zip(mirror_ports(p.ratios), p.ratios, strict=True))
    return [StandardBench.current_mirror(ratios, p_channel=p.polarity == "p")]


design = Design(current_mirror, benches=benches, limits=[Limit("ratio_error_percent", high=1)])
