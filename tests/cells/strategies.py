"""Hypothesis strategies made from the ranges that generators declare."""

import math
from typing import get_args, get_origin

from hypothesis import strategies as st


def values_of(parameter):
    """Return a strategy for the values that one parameter allows."""
    if parameter.bounds is None:
        return st.sampled_from(get_args(parameter.kind) or (False, True))
    low, high = parameter.bounds
    if parameter.kind == tuple[float, ...]:
        # Values far apart are refused, so most lie within a factor of 30.
        factors = st.lists(st.integers(100, 3000), max_size=4)
        return st.builds(
            lambda least, more: (least, *(min(round(least * n / 100, 2), high) for n in more)),
            _logarithmic(low, high),
            factors,
        )
    if get_origin(parameter.kind) is tuple:
        small_or_any = st.integers(low, 3) | st.integers(low, high)
        return st.lists(small_or_any, min_size=1, max_size=6).map(tuple)
    if parameter.kind is int:
        # Where zero means "choose", any other value is mostly refused, so zero is drawn often.
        lowest = st.just(low)
        small_or_any = st.integers(low, min(high, 12)) | st.integers(low, high)
        choices = [lowest, lowest, lowest, small_or_any, small_or_any]
        return st.sampled_from(choices).flatmap(lambda strategy: strategy)
    return _logarithmic(low, high)


def _logarithmic(low, high):
    """Return a strategy for numbers that are spread evenly on a logarithmic scale."""
    logarithmic = st.integers(0, 1000).map(
        lambda n: low * math.exp(math.log(high / low) * n / 1000)
    )
    return logarithmic.map(lambda value: min(max(round(value, 3), low), high))


def settings_of(generator):
    """Return a strategy for all of a generator's parameters, the ends of their ranges included."""
    return st.fixed_dictionaries({p.name: values_of(p) for p in generator.defaults.parameters()})
