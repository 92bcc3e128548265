"""What a designer may tell the front-end benches about a circuit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.flows.errors import InputError

ECG_BAND_HZ = (0.5, 150.0)


@dataclass(frozen=True, kw_only=True)
class FrontEndHints:
    """Optional facts about a front end. No limit is taken from them.

    The gain, the band and the loops are found by simulating the schematic, unless all three are
    given here. An inner net is named by its path, as in `first/ota/tail`.

    Attributes:
        gain: The nominal gain in V/V, which sets the size of the test signals.
        band_hz: The nominal band. The recorded ECG is filtered to it before it is compared.
        noise_band_hz: The band of `noise_uvrms`.
        loops: Where to break each feedback loop, by a name of your choice: the drain of the
            transistors on its inverting input, or their gate and their drain. The name of the
            right leg's loop starts with `right_leg`.
        is_open_loop: The amplifier has no feedback at all, and so has a wide band.
        right_leg_feeds: The nets through which the right-leg driver draws from the supply. That
            current does not count in the NEF.
        teraohm_nets: Nets that only leakage holds. The benches leave out the resistance of their
            wires, since rounding errors in it would be larger than their currents.
        is_large: Only the response bench gets the resistance of wires, which saves time.
        clock_hz: The frequency on the clock pin.
        switched_filters: For each switched-capacitor low-pass, its input, its switched node and
            its output. While the clock is stopped, a resistor stands in for its switches.
    """

    gain: float | None = None
    band_hz: tuple[float, float] | None = None
    noise_band_hz: tuple[float, float] = ECG_BAND_HZ
    loops: Mapping[str, str | tuple[str, str]] | None = None
    is_open_loop: bool = False
    right_leg_feeds: Sequence[str] | None = None
    teraohm_nets: Sequence[str] = ()
    is_large: bool = False
    clock_hz: float = 0
    switched_filters: Sequence[tuple[str, str, str]] = ()

    def __post_init__(self) -> None:
        if self.gain is not None and not 0 < self.gain < math.inf:
            raise InputError("hints: gain must be a positive number, in V/V")
        if self.band_hz is not None and not 0 <= self.band_hz[0] < self.band_hz[1]:
            raise InputError("hints: band_hz takes the lower edge, then the upper one")
        if not 0.01 <= self.noise_band_hz[0] < self.noise_band_hz[1] <= 1000:
            raise InputError("hints: noise_band_hz must lie between 0.01 and 1000 Hz")
        if self.switched_filters and not 0 < self.clock_hz < math.inf:
            raise InputError("hints: switched_filters needs clock_hz")

    @property
    def needs_survey(self) -> bool:
        """Whether the schematic must be simulated before the benches can be set up."""
        return not self.is_open_loop and None in (self.gain, self.band_hz, self.loops)
