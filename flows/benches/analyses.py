"""The ngspice commands and vector names that many benches share."""

from ecg2gds.flows.simulate.deck import Analysis

# The trapezoidal rule rings on floating nodes, and after steps that are long against a pole.
GEAR = "option method=gear"
# Within a logic edge, ngspice cannot settle the sources' currents to a femtoamp.
SWITCHING_OPTIONS = (GEAR, "option abstol=1e-12")
# For a transient of seconds. An amplifier that breaks into oscillation would need millions.
MOST_STEPS = 15_000


def voltages(*nodes: str) -> tuple[str, ...]:
    return tuple(f"v({node})" for node in nodes)


def currents(*sources: str) -> tuple[str, ...]:
    return tuple(f"i({source})" for source in sources)


def ac_at(frequency_hz: float) -> str:
    """Return the command for an AC analysis at one frequency."""
    return f"ac lin 1 {frequency_hz:g} {frequency_hz:g}"


def dc_sweep(source: str, start: float, stop: float, steps: int = 200) -> str:
    """Return the command for a DC sweep that includes both of its ends."""
    past_stop = stop + (stop - start) * 1e-6  # Otherwise rounding may drop the last point.
    return f"dc {source} {start:.9g} {past_stop:.9g} {(stop - start) / steps:.9g}"


def transient(
    step_s: float,
    end_s: float,
    vectors: tuple[str, ...],
    *,
    limits_step: bool = False,
    prepare: tuple[str, ...] = (),
) -> Analysis:
    """Return a transient analysis. `limits_step` also makes `step_s` its longest time step."""
    command = f"tran {step_s:g} {end_s:g}"
    if limits_step:
        command += f" 0 {step_s:g}"
    return Analysis(command, vectors, until=end_s, prepare=prepare)
