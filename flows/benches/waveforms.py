"""The waveforms of independent sources, as SPICE spells them."""


def pulse(
    high_v: float,
    *,
    delay_s: float,
    width_s: float,
    period_s: float,
    edge_s: float,
    inverted: bool = False,
) -> str:
    """Return a train of pulses from 0 V to `high_v`, or the other way if `inverted`."""
    levels_v = (high_v, 0) if inverted else (0, high_v)
    numbers = (*levels_v, delay_s, edge_s, edge_s, width_s, period_s)
    return f"pulse({' '.join(f'{number:.9g}' for number in numbers)})"


def piecewise_linear(*points: tuple[float, float]) -> str:
    """Return straight lines through points, each a time in seconds and a voltage."""
    return f"pwl({' '.join(f'{time_s:g} {volts:g}' for time_s, volts in points)})"
