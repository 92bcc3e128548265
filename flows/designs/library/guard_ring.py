"""The bench and limit of `guard_ring`."""

from ecg2gds.cells import guard_ring
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    guard_ring,
    benches=[StandardBench.junction(anode="sub", cathode="well")],
    limits=[Limit("forward_v", 0.4, 0.9)],
)
