"""Kron reduction: eliminating the inner nodes of a resistor network, and thinning the result.

A `siemens` matrix has the conductance of each branch once, in its upper triangle.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array, csc_array, sparray
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import SuperLU, splu

from ecg2gds.flows.extract.levels import Floats

type Conductances = list[tuple[int, int, float]]  # two nodes and the siemens between them

# The most by which one reduction changes any resistance. A resistor passes through at most two.
MAX_ERROR = 0.005
# Branches that carry less than such a share of a current are dropped. The largest is tried first.
_SHARE_THRESHOLDS = (3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)
_COLUMNS_AT_ONCE = 8  # More right-hand sides would not fit in the processor's cache.
_MANY_KEPT = 24
_BLOCK_SIEMENS = 1e-3  # Any value will do that is not far above those of the branches.


def kron_reduce(graph: sparray, kept: int) -> Conductances:
    """Reduce a connected graph of conductances to branches among its first `kept` nodes."""
    matrix = laplacian(graph).tocsc()
    reduced = _reduced_by_factoring(matrix, kept) if kept >= _MANY_KEPT else None
    if reduced is None:
        reduced = _reduced_by_solving(matrix, kept)
    siemens = np.triu(np.maximum(-reduced, 0), 1)
    siemens[siemens < 1e-12 * siemens.max(initial=0)] = 0  # rounding noise
    has_loops = kept > 2 and np.count_nonzero(siemens) >= kept
    if has_loops:
        siemens = _drop_weak_branches(siemens)
    return [
        (int(first), int(second), float(siemens[first, second]))
        for first, second in zip(*np.nonzero(siemens), strict=True)
    ]


def _reduced_by_solving(matrix: csc_array, kept: int) -> Floats:
    """The Schur complement of the inner nodes, with one solution for each kept node."""
    reduced: Floats = matrix[:kept, :kept].toarray()
    if matrix.shape[0] > kept:
        coupling = matrix[kept:, :kept]
        inner = _factored(matrix[kept:, kept:])
        for first in range(0, kept, _COLUMNS_AT_ONCE):
            columns = slice(first, first + _COLUMNS_AT_ONCE)
            reduced[:, columns] -= coupling.T @ inner.solve(coupling[:, columns].toarray(order="F"))
    return reduced


def _reduced_by_factoring(matrix: csc_array, kept: int) -> Floats | None:
    """The same, read from the last rows of the whole matrix's factor, which is much quicker.

    A dense block among the kept nodes makes the ordering leave them until last, or nearly. If it
    does not, the result is None.
    """
    block = _BLOCK_SIEMENS * (1 + np.eye(kept))
    padded = coo_array(block)
    padded.resize(matrix.shape)
    factors = _factored((matrix + padded).tocsc())
    places = factors.perm_c[:kept]
    first = places.min()
    if matrix.shape[0] - first > 3 * kept:
        return None
    upper = factors.U[first:, first:].toarray()
    remaining = upper.T @ (upper / upper.diagonal()[:, None])  # what was left to factor by then
    own = places - first
    inner = np.delete(np.arange(len(remaining)), own)
    coupling = remaining[np.ix_(inner, own)]
    through_inner = coupling.T @ np.linalg.solve(remaining[np.ix_(inner, inner)], coupling)
    reduced: Floats = remaining[np.ix_(own, own)] - through_inner - block
    return reduced


def _factored(matrix: csc_array) -> SuperLU:
    """Factor a positive definite matrix. Small panels suit the narrow meshes of wires."""
    options = {"SymmetricMode": True}
    return splu(
        matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=2, options=options
    )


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
