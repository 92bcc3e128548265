"""The bench and limit of `mim_capacitor`."""

from ecg2gds.cells import mim_capacitor
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    mim_capacitor,
    benches=lambda p: [StandardBench.capacitors({("top", "bottom"): p.c_pf})],
    limits=[Limit("value_error_percent", high=2)],
)
