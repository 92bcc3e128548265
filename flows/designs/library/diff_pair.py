"""The bench and limit of `diff_pair`."""

from ecg2gds.cells import diff_pair
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    diff_pair,
    benches=lambda p: [StandardBench.differential_pair(p_channel=p.polarity == "p")],
    limits=[Limit("gradient_offset_uv", high=1)],
)
