"""The bench and limit of `poly_resistor`."""

from ecg2gds.cells import poly_resistor
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    poly_resistor,
    benches=lambda p: [StandardBench.resistors({("a", "b"): p.r_kohm})],
    limits=[Limit("value_error_percent", high=2)],
    fixed=["dummies"],
)
