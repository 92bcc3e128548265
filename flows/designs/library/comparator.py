"""The bench and limits of `comparator`."""

from ecg2gds.cells import comparator
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    comparator,
    benches=lambda p: [StandardBench.comparator(p.bias_na, p_channel=p.polarity == "p")],
    limits=[Limit("input_offset_mv", -40, 40), Limit("delay_ms", high=1)],
)
