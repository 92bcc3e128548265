"""Kron reduction: eliminating the inner nodes of a resistor network, and thinning the result.

A `siemens` matrix has the conductance of each branch once, in its upper triangle.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import sparray
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from ecg2gds.flows.extract.levels import Floats

type Conductances = list[tuple[int, int, float]]  # two nodes and the siemens between them

# The most by which one reduction changes any resistance. A resistor passes through at most two.
MAX_ERROR = 0.005
# Branches that carry less than such a share of a current are dropped. The largest is tried first.
_SHARE_THRESHOLDS = (3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)
_COLUMNS_AT_ONCE = 64  # limits the memory that the dense right-hand sides take


def kron_reduce(graph: sparray, kept: int) -> Conductances:
    """Reduce a connected graph of conductances to branches among its first `kept` nodes."""
    matrix = laplacian(graph).tocsc()
    reduced: Floats = matrix[:kept, :kept].toarray()
    if matrix.shape[0] > kept:
        # This is the Schur complement of the inner nodes.
        coupling = matrix[kept:, :kept]
        inner = splu(matrix[kept:, kept:], "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        for first in range(0, kept, _COLUMNS_AT_ONCE):
            columns = slice(first, first + _COLUMNS_AT_ONCE)
            reduced[:, columns] -= coupling.T @ inner.solve(coupling[:, columns].toarray())
    siemens = np.triu(np.maximum(-reduced, 0), 1)
    siemens[siemens < 1e-12 * siemens.max(initial=0)] = 0  # rounding noise
    has_loops = kept > 2 and np.count_nonzero(siemens) >= kept
    if has_loops:
        siemens = _drop_weak_branches(siemens)
    return [
        (int(first), int(second), float(siemens[first, second]))
        for first, second in zip(*np.nonzero(siemens), strict=True)
    ]


def pair_resistances(siemens: Floats) -> Floats:
    """The effective resistance between each two nodes of a network."""
    # Node 0 is the ground, and gets a row and a column of zeros.
    ohm = np.pad(np.linalg.inv(_nodal_matrix(siemens)), ((1, 0), (1, 0)))
    return np.asarray(np.add.outer(ohm.diagonal(), ohm.diagonal()) - 2 * ohm)


def _drop_weak_branches(siemens: Floats) -> Floats:
    """Drop the branches that carry the least share of a current between their own two ends.

    The largest eigenvalue of what is dropped, relative to the whole, bounds the change in every
    resistance of any network that this one is a part of. That bound is kept within `MAX_ERROR`.
    """
    whole = _nodal_matrix(siemens)
    shares = siemens * pair_resistances(siemens)
    for threshold in _SHARE_THRESHOLDS:
        is_dropped = shares < threshold
        # The sum of the shares is a looser bound, but a cheaper one.
        error = shares[is_dropped].sum()
        if error > MAX_ERROR:
            dropped = _nodal_matrix(np.where(is_dropped, siemens, 0))
            last = len(whole) - 1
            (error,) = eigh(dropped, whole, eigvals_only=True, subset_by_index=(last, last))
        if error <= MAX_ERROR / (1 + MAX_ERROR):
            return np.where(is_dropped, 0, siemens)
    return siemens


def _nodal_matrix(siemens: Floats) -> Floats:
    """The matrix of nodal analysis, with node 0 as ground."""
    symmetric = siemens + siemens.T
    return (np.diag(symmetric.sum(axis=0)) - symmetric)[1:, 1:]
