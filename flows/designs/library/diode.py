"""The bench and limit of `diode`."""

from ecg2gds.cells import diode
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    diode,
    benches=[StandardBench.junction(anode="anode", cathode="cathode")],
    limits=[Limit("forward_v", 0.4, 0.9)],
)
