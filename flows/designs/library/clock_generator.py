"""The bench and limit of `clock_generator`."""

from ecg2gds.cells import clock_generator
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    clock_generator,
    benches=[StandardBench.clock_phases()],
    limits=[Limit("clock_gap_ns", low=0.1)],
)
