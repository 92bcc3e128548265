"""The bench and limits of `resistor_array`."""

from ecg2gds.cells.devices.resistor_array import ResistorArray, resistor_array
from ecg2gds.flows import Design, Limit, StandardBench


def benches(p: ResistorArray) -> list[StandardBench]:
    wanted_kohm = {(f"a{n}", f"b{n}"): r_kohm for n, r_kohm in enumerate(p.r_kohm, 1)}
    return [StandardBench.resistors(wanted_kohm)]


def limits(p: ResistorArray) -> list[Limit]:
    ratio = [Limit("ratio_error_percent", high=0.1)] if len(p.r_kohm) > 1 else []
    return [*ratio, Limit("value_error_percent", high=2)]


design = Design(resistor_array, benches=benches, limits=limits)
