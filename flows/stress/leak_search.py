"""Finding the least leakage into one net that breaks a limit."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ecg2gds.flows.benches.running import Levels
from ecg2gds.flows.stress.leak_sites import LeakSite

_FIRST_SHIFT_V = 0.1  # The search starts where the linear circuit moves by this much.
_STEP = 3  # from one current to the next, on the way up
_RESOLUTION = 1.05
_LEAST_A = 1e-18


class Leak(NamedTuple):
    """A current into a net. It is negative if it flows out."""

    site: LeakSite
    current_a: float


class Response(NamedTuple):
    """The limits that a design misses with a leak, in words, and its operating point."""

    misses: list[str]
    levels_v: Levels


class Weakness(NamedTuple):
    """The least leak of one sign into a net that breaks a limit, and what it breaks."""

    leak: Leak
    misses: list[str]

    @property
    def size_a(self) -> float:
        return abs(self.leak.current_a)


type Trial = Callable[[Leak, Levels], Response]  # It is given a guess of the operating point.


def least_breaking(trial: Trial, largest: Leak, at_rest_v: Levels) -> Weakness | None:
    """Return the least leak up to `largest` that breaks a limit, or None if that one does not.

    The current rises in steps, each from the state of the last, as a circuit would follow it.
    """
    site, most_a = largest.site, abs(largest.current_a)
    holding_a, guess_v = 0.0, at_rest_v
    weakness: Weakness | None = None
    size_a = min(most_a, _FIRST_SHIFT_V / site.transfer_ohm) if site.transfer_ohm else most_a
    while True:
        leak = Leak(site, math.copysign(size_a, largest.current_a))
        response = trial(leak, guess_v)
        if response.misses:
            weakness = Weakness(leak, response.misses)
        else:
            holding_a, guess_v = size_a, response.levels_v

        if weakness is None:
            if size_a >= most_a:
                return None
            size_a = min(most_a, size_a * _STEP)
        elif weakness.size_a <= max(holding_a * _RESOLUTION, _LEAST_A):
            return weakness
        elif holding_a:
            size_a = math.sqrt(holding_a * weakness.size_a)
        else:
            size_a /= _STEP**2
