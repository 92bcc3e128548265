"""The bench and limits of `capacitor_array`."""

from ecg2gds.cells.devices.capacitor_array import CapacitorArray, capacitor_array
from ecg2gds.flows import Design, Limit, StandardBench


def benches(p: CapacitorArray) -> list[StandardBench]:
    wanted_pf = {(f"top{n}", f"bottom{n}"): c_pf for n, c_pf in enumerate(p.c_pf, 1)}
    return [StandardBench.capacitors(wanted_pf)]


def limits(p: CapacitorArray) -> list[Limit]:
    ratio = [Limit("ratio_error_percent", high=0.5)] if len(p.c_pf) > 1 else []
    return [*ratio, Limit("value_error_percent", high=2)]


design = Design(capacitor_array, benches=benches, limits=limits)
