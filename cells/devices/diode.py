"""The diode generator."""

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.junction import LONGEST_UM, SHORTEST_SIDE_UM, WIDEST_UM, junction_diode
from ecg2gds.cells.devices.mos_params import Oxide, Polarity
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class Diode(Params):
    """The parameters of `diode`."""

    polarity: Polarity = param("n", "n: N+ in the substrate; p: P+ in an Nwell")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V junction")
    w_um: float = param(2.0, "width", SHORTEST_SIDE_UM, WIDEST_UM)
    l_um: float = param(2.0, "length", SHORTEST_SIDE_UM, LONGEST_UM)


@cell
def diode(p: Diode) -> Primitive:
    """Junction diode in a ring of taps. The anode of an N+ diode is the substrate."""
    return junction_diode(
        snapped_nm(p.l_um), snapped_nm(p.w_um), p_type=p.polarity == "p", thick=p.oxide == "thick"
    )
