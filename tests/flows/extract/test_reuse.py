"""Solving equal problems once, in one extraction or across two, changes no result."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian

from ecg2gds.flows.extract import capacitance, kron, mesh
from ecg2gds.flows.extract.extraction import extract
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.layers import METAL2, METAL3
from tests.layouts import Sketch

APART_UM = 1000  # so far that no window holds two structures


@pytest.fixture
def solved(monkeypatch):
    """The number of windows and of sheets that have really been solved."""
    counts = {"charges_ff": 0, "_sparse_conductances": 0}

    def count_calls(module, name):
        original = getattr(module, name)

        def counted(*arguments):
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(module, name, counted)

    count_calls(capacitance, "charges_ff")
    count_calls(mesh, "_sparse_conductances")
    return counts


def crossings(path, *structures):
    """For each structure, an L of Metal2 under a wire of Metal3. Each is a sign of x and a gap."""
    sketch = Sketch()
    for number, (sign, gap_um) in enumerate(structures):
        x = number * APART_UM
        sketch.add(METAL2, x, 0, x + sign * 8, 1).add(METAL2, x, 0, x + sign, 6)
        sketch.add(METAL3, x, 1 + gap_um, x + sign * 8, 2 + gap_um)
        sketch.label(METAL2, f"a{number}", x + sign * 7.5, 0.5)
        sketch.label(METAL2, f"b{number}", x + sign * 0.5, 5)
        sketch.label(METAL3, f"c{number}", x + sign * 4, 1.5 + gap_um)
    return LayoutCircuit(LayoutFile(sketch.save(path)))


def test_a_mirror_image_is_not_solved_again_and_has_the_same_values(solved, tmp_path):
    found = extract(crossings(tmp_path / "t.gds", (1, 1), (-1, 1)), None)
    assert solved == {"charges_ff": 1, "_sparse_conductances": 1}
    alone = extract(crossings(tmp_path / "t.gds", (-1, 1)), None)
    for net in ("c0", "c1"):
        assert found.total_ff(net) == pytest.approx(alone.total_ff("c0"), rel=1e-4)
    (ohm,) = (ohm for *_, ohm in alone.resistors_ohm)
    assert [ohm for *_, ohm in found.resistors_ohm] == pytest.approx([ohm, ohm])


def test_after_a_change_only_what_it_touches_is_solved(solved, tmp_path):
    solutions = Solutions()
    extract(crossings(tmp_path / "t.gds", (1, 1), (1, 2)), None, solutions=solutions)
    assert solved == {"charges_ff": 2, "_sparse_conductances": 1}
    changed = crossings(tmp_path / "t.gds", (1, 1), (1, 3))
    reusing = extract(changed, None, solutions=solutions)
    assert solved == {"charges_ff": 3, "_sparse_conductances": 1}
    assert reusing == extract(changed, None)
    assert len(solutions.charges) == 2  # The window that is gone was dropped.


def test_both_ways_of_reducing_a_mesh_give_the_dense_schur_complement():
    generator, side, kept = np.random.default_rng(1), 30, 40
    nodes = generator.permutation(side**2).reshape(side, side)
    starts = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    ends = np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    graph = coo_array((generator.uniform(0.1, 3, len(starts)), (starts, ends)), (side**2,) * 2)
    matrix = laplacian(graph + graph.T).tocsc()
    dense = matrix.toarray()
    inner = np.linalg.solve(dense[kept:, kept:], dense[kept:, :kept])
    expected = dense[:kept, :kept] - dense[:kept, kept:] @ inner
    assert kron._reduced_by_solving(matrix, kept) == pytest.approx(expected, abs=1e-9)
    assert kron._reduced_by_factoring(matrix, kept) == pytest.approx(expected, abs=1e-9)
