"""The benches and limit of `switch`."""

from ecg2gds.cells import switch
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    switch,
    benches=StandardBench.switch(),
    limits=[Limit("on_resistance_kohm", high=1000)],
)
