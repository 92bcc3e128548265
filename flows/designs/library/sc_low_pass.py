"""The bench and limit of `sc_low_pass`."""

from ecg2gds.cells import sc_low_pass
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    sc_low_pass,
    benches=lambda p: [StandardBench.switched_low_pass(p.clock_hz)],
    limits=lambda p: [Limit.around("f_high_hz", p.corner_hz, 10)],
)
