"""The cascode current mirror."""

from ecg2gds.cells.blocks.current_mirror import CurrentMirror, current_mirror, mirror_ports
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import param

_MOST_CASCODE_WIDTH_UM = 1000


class CascodeMirror(CurrentMirror):
    """The parameters of `cascode_mirror`."""

    cascode: Mos = param(Mos(w_um=8, l_um=1), "a cascode of ratio 1")


@cell
def cascode_mirror(p: CascodeMirror) -> Circuit:
    """Current mirror under interdigitated cascodes, with the ports of `current_mirror`."""
    if p.cascode.w_um * sum(p.ratios) > _MOST_CASCODE_WIDTH_UM:
        raise ParameterError(f"cascode.w_um times the ratios exceeds {_MOST_CASCODE_WIDTH_UM} µm")
    drains = mirror_ports(p.ratios)
    c = Circuit(ports=f"{' '.join(drains)} s")
    lower = current_mirror.using(**{name: getattr(p, name) for name in CurrentMirror.model_fields})
    mirror = c.include("mirror", lower, **{drain: f"{drain}_low" for drain in drains})
    units = [
        Transistor.sized(drain, f"{drain} ref {drain}_low", p.cascode, ratio, even=True)
        for drain, ratio in zip(drains, p.ratios, strict=True)
    ]
    dummies = units[0]._replace(name="dummy", drain="s", gate="s", source="s", fingers=2)
    cascodes = c.include(
        "cascodes", mos_row([*units, dummies], p.polarity, p.oxide, "s", matched=True)
    )
    c.supply("s")
    if p.polarity == "n":
        c.flip(cascodes, mirror)
        c.stack(cascodes, mirror)
        c.pins("top", " ".join(drains))
        c.pins("bottom", "s")
    else:
        c.stack(mirror, cascodes)
        c.pins("bottom", " ".join(drains))
        c.pins("top", "s")
    return c
