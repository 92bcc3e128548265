"""The bench and limit of `decoupling`."""

from ecg2gds.cells import decoupling
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    decoupling,
    benches=lambda p: [StandardBench.decoupling(p.c_pf)],
    limits=[Limit("value_error_percent", high=10)],
)
