"""The pins, limits and paper of `two_electrode`, and where its sizing starts."""

from collections.abc import Callable, Mapping

from ecg2gds.cells import Mos
from ecg2gds.cells.front_ends.two_electrode import TwoElectrode, two_electrode
from ecg2gds.flows import Design, FrontEndHints, Limit, Paper, Pins

# gm/Id in 1/V. The pair is near weak inversion for gain. Mirrors are stronger, for matching.
_PAIR_GM_PER_ID, _MIRROR_GM_PER_ID = 20.0, 12.0


def first_guess(
    p: TwoElectrode, limits: Mapping[str, Limit], sized: Callable[..., Mos]
) -> dict[str, object]:
    """Give the pair and the load each twice the gain that is wanted, as they load each other."""
    own_gain = 2 * 10 ** ((limits["gain_5khz_db"].low or 40) / 20)
    side_ua = p.bias_ua * p.tail_ratio / 2
    return {
        "pair": sized("n", "thin", side_ua, _PAIR_GM_PER_ID, own_gain),
        "load": sized("p", "thin", side_ua, _MIRROR_GM_PER_ID, own_gain),
        "tail": sized("n", "thin", p.bias_ua, _MIRROR_GM_PER_ID, own_gain),
    }


design = Design(
    two_electrode,
    pins=lambda p: Pins(electrodes=("inp", "inn"), bias_ua={"bias": p.bias_ua}),
    hints=FrontEndHints(is_open_loop=True),
    limits=[
        Limit("gain_5khz_db", low=40),
        Limit("cm_gain_db", high=-30),
        Limit("supply_current_ua", high=20),
        Limit("output_dc_v", 0.75, 1.05),
    ],
    paper=Paper(
        'Jiayu Zhu, "A Double-electrodes Amplifier use for Portable ECG Equipment"',
        {
            "gain_5khz_db": "≥ 40",
            "cm_gain_db": "under 30",
            "supply_current_ua": "< 20",
            "output_dc_v": "0.9",
        },
    ),
    first_guess=first_guess,
)
