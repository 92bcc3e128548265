"""The bench and limits of `current_reference`."""

from ecg2gds.cells import current_reference
from ecg2gds.flows import Design, Limit, StandardBench

design = Design(
    current_reference,
    benches=[StandardBench.current_reference()],
    limits=lambda p: [
        Limit.around("source_current_na", p.current_na, 20),
        Limit("startup_ms", high=10),
    ],
)
