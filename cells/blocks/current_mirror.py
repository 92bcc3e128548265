"""The simple current mirror."""

from string import ascii_lowercase

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class CurrentMirror(Params):
    """The parameters of `current_mirror`."""

    size: Mos = param(Mos(w_um=8, l_um=2), "a device of ratio 1")
    ratios: tuple[int, ...] = param(
        (1, 1), "relative width of the reference and each output", 1, 16
    )
    polarity: Polarity = param("n", "channel type")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    aspect: float = param(2.0, "width over height to aim for", 0.1, 10)


def mirror_ports(ratios: tuple[int, ...]) -> list[str]:
    """Name the drain port for each ratio: `ref`, `out`, `out2` and so on."""
    if len(ratios) < 2:
        raise ParameterError(f"ratios={ratios} needs a reference and at least one output")
    return ["ref", "out", *(f"out{index}" for index in range(2, len(ratios)))]


@cell
def current_mirror(p: CurrentMirror) -> Circuit:
    """Current mirror of matched units, with outputs `out`, `out2` and so on."""
    drains = mirror_ports(p.ratios)
    c = Circuit(ports=f"{' '.join(drains)} s")
    array = mos_array.using(**dict(p), shared_gate=True, diode=True, source_to_bulk=True)
    drain_nets = {f"d{letter}": net for letter, net in zip(ascii_lowercase, drains, strict=False)}
    c.add("array", array, b="s", **drain_nets)
    c.mirror("ref", "out")
    c.pins("top" if p.polarity == "n" else "bottom", " ".join(drains))
    c.pins("bottom" if p.polarity == "n" else "top", "s")
    return c
