"""Eliminating the inner nodes of a resistor network, and thinning out what that leaves."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import sparray
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from ecg2gds.flows.extract.levels import Floats

type Conductances = list[tuple[int, int, float]]

# Of any resistance, in one reduction. A resistor passes through at most two.
MAX_ERROR = 0.005
_SHARES = (3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)


def between_first(graph: sparray, kept: int) -> Conductances:
    """The branches among the first `kept` nodes of a connected graph that stand for all of it."""
    matrix = laplacian(graph).tocsc()
    reduced: Floats = matrix[:kept, :kept].toarray()
    if matrix.shape[0] > kept:
        coupling = matrix[kept:, :kept]
        inner = splu(matrix[kept:, kept:], "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        for first in range(0, kept, 64):
            columns = slice(first, first + 64)
            reduced[:, columns] -= coupling.T @ inner.solve(coupling[:, columns].toarray())
    siemens = np.triu(np.maximum(-reduced, 0), 1)
    siemens[siemens < 1e-12 * siemens.max(initial=0)] = 0
    if np.count_nonzero(siemens) >= kept > 2:
        siemens = _thinned(siemens)
    return [
        (int(a), int(b), float(siemens[a, b])) for a, b in zip(*np.nonzero(siemens), strict=True)
    ]


def pair_resistances(siemens: Floats) -> Floats:
    """Between each two nodes, given the conductance of each branch once."""
    ohm = np.pad(np.linalg.inv(_grounded(siemens)), ((1, 0), (1, 0)))
    return np.asarray(np.add.outer(ohm.diagonal(), ohm.diagonal()) - 2 * ohm)


def _thinned(siemens: Floats) -> Floats:
    """Drop the branches that carry the least share of a current between their own two ends.

    The largest eigenvalue of what is dropped, relative to the whole, bounds the change in every
    resistance of any network that this one is a part of.
    """
    whole = _grounded(siemens)
    shares = siemens * pair_resistances(siemens)
    for least in _SHARES:
        dropped = shares < least
        # The shares add up to a cheaper, looser bound.
        error = shares[dropped].sum()
        if error > MAX_ERROR:
            largest = (len(whole) - 1,) * 2
            (error,) = eigh(
                _grounded(siemens * dropped), whole, eigvals_only=True, subset_by_index=largest
            )
        if error <= MAX_ERROR / (1 + MAX_ERROR):
            return siemens * ~dropped
    return siemens


def _grounded(siemens: Floats) -> Floats:
    """The conductance matrix with node 0 as ground."""
    both = siemens + siemens.T
    return (np.diag(both.sum(axis=0)) - both)[1:, 1:]
