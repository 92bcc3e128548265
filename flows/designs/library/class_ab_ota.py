"""The pins, bench and limits of `class_ab_ota`."""

from ecg2gds.cells import class_ab_ota
from ecg2gds.flows import Design, Limit, Pins, StandardBench

design = Design(
    class_ab_ota,
    pins=lambda p: Pins(inputs=("inp", "inn"), bias_ua={"bias": p.bias_na / 1e3}),
    benches=[StandardBench.follower_step(2e-4)],
    limits=[Limit("gain_db", low=80)],
)
