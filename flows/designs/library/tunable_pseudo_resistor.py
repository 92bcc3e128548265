"""The benches and limit of `tunable_pseudo_resistor`."""

from ecg2gds.cells import tunable_pseudo_resistor
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    tunable_pseudo_resistor,
    benches=lambda p: StandardBench.pseudo_resistor(p.bias_na),
    limits=[Limit("r_gohm", low=0.001)],
)
