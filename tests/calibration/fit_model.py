"""Fit the capacitance model's coefficients to structures.json, and print them with their errors."""

import json
from pathlib import Path

import klayout.db as kdb
import numpy as np
from scipy.optimize import least_squares

from ecg2gds.flows.extract.capacitance import solve_field
from ecg2gds.flows.extract.levels import FITTED, NAMES, Coefficients

STRUCTURES = json.loads(Path(__file__).with_name("structures.json").read_text())


def our_matrix_ff(boxes, coefficients):
    levels = [[] for _ in NAMES]
    for index, (layer, *sides) in enumerate(boxes):
        levels[NAMES.index(layer)].append((kdb.Polygon(kdb.DBox(*sides).to_itype(0.001)), index))
    field = solve_field(levels, np.arange(len(boxes)), np.empty(0, int), coefficients)
    matrix = np.zeros((len(boxes),) * 2)
    np.add.at(matrix, field.couplings[:2], field.couplings.ff)
    matrix += matrix.T
    to_ground = np.bincount(field.panels[:, 4].astype(int), field.to_ground_ff)
    return matrix + np.diag(matrix.sum(axis=1) + to_ground)


def errors(coefficients=FITTED, structures=STRUCTURES):
    """Relative errors of the totals, and of couplings with their share of the smaller total."""
    totals, couplings, shares = [], [], []
    for structure in structures:
        true, ours = np.array(structure["ff"]), our_matrix_ff(structure["boxes"], coefficients)
        totals += list(ours.diagonal() / true.diagonal() - 1)
        for a, b in zip(*np.triu_indices(len(true), 1), strict=True):
            exact = max((true[a, b] + true[b, a]) / 2, 1e-4)
            couplings.append(ours[a, b] / exact - 1)
            shares.append(exact / min(true[a, a], true[b, b]))
    return np.array(totals), np.array(couplings), np.array(shares)


def residuals(values):
    totals, couplings, shares = errors(Coefficients(*map(float, values)))
    return np.r_[1.5 * totals, couplings * np.minimum(shares / 0.1, 1)]


if __name__ == "__main__":
    fit = least_squares(residuals, FITTED, bounds=(0, 10), diff_step=0.02, max_nfev=6)
    fitted = Coefficients(*(round(float(value), 3) for value in fit.x))
    totals, couplings, shares = errors(fitted)
    print(fitted)
    for name, values in (("totals", totals), ("large couplings", couplings[shares > 0.1])):
        median, most, worst = np.percentile(np.abs(values), [50, 95, 100])
        print(f"{len(values)} {name}: median {median:.1%}, 95 % in {most:.1%}, worst {worst:.1%}")
