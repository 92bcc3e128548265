"""The bench and limits of `timer`."""

from ecg2gds.cells import timer
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    timer,
    benches=lambda p: [StandardBench.timer(p.bias_na, p.hold_s)],
    limits=lambda p: [Limit.around(metric, p.hold_s, 50) for metric in ("reset_s", "hold_s")],
)
