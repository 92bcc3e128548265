"""The benches and limit of `pseudo_resistor`."""

from ecg2gds.cells import pseudo_resistor
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    pseudo_resistor,
    benches=StandardBench.pseudo_resistor(),
    limits=[Limit("r_gohm", low=0.001)],
)
