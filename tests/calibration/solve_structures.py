"""Draw seeded random wiring, solve it with FastCap, and store both in structures.json.

Needs `pip install fastcap2`. The ground plane is replaced by each conductor's mirror image.
"""

import json
import random
from pathlib import Path

import fastcap2
import numpy as np

from ecg2gds.pdk.stack import LEVELS

STRUCTURES = Path(__file__).with_name("structures.json")
WIRING = {level.conductor: level for level in LEVELS if level.conductor != "fusetop"}
MINIMUM_UM = {"poly2": 0.24, "metal1": 0.23, "metal5": 0.46}
COUNT = 150


def least(layer):
    return MINIMUM_UM.get(layer, 0.28)


def wire(rng, layer, x, y, length, width, upright=None):
    upright = rng.random() < 0.5 if upright is None else upright
    dx, dy = (width, length) if upright else (length, width)
    return [layer, *(round(side, 2) for side in (x, y, x + dx, y + dy))]


def scattered(rng, layers, span_um, widths):
    layer = rng.choice(layers)
    width = max(least(layer), rng.choice(widths))
    x, y = rng.uniform(0, span_um), rng.uniform(0, span_um)
    return [wire(rng, layer, x, y, rng.uniform(3, 16), width)]


def bus(rng, layers):
    layer, upright = rng.choice(layers), rng.random() < 0.5
    width, gap = (least(layer) * rng.choice([1, 1, 1.5, 2, 4]) for _ in range(2))
    x, y, length = rng.uniform(0, 4), rng.uniform(0, 4), rng.uniform(6, 12)
    offsets = [index * (width + gap) for index in range(rng.randint(2, 4))]
    return [
        wire(rng, layer, x + upright * step, y + (not upright) * step, length, width, upright)
        for step in offsets
    ]


def clear_of(new, old):
    gap = max(new[1] - old[3], old[1] - new[3], new[2] - old[4], old[2] - new[4])
    return new[0] != old[0] or gap >= least(new[0]) - 0.011


def draw(seed):
    rng = random.Random(seed)
    first = rng.randrange(len(WIRING) - 2)
    layers = list(WIRING) if seed % 2 else list(WIRING)[first : first + 4]
    boxes, wanted = [], rng.choice([1, 2, 4, 6, 7, 8, 8, 9])
    while len(boxes) < wanted:
        if seed % 5 == 0 or (seed % 5 == 1 and rng.random() < 0.4):
            group = bus(rng, layers)
        else:
            widths = [0, 0, 0.4, 0.5, 0.8, 1.2, 2, 4, *[8] * (seed % 5 == 1)]
            group = scattered(rng, layers, rng.choice([5, 8]), widths)
        if all(clear_of(new, old) for new in group for old in boxes):
            boxes += group
    return boxes


def mesh_lines(low, high, longest):
    """Charge gathers on edges, so the outermost panels are thin."""
    edge = min(0.06, (high - low) / 6)
    count = int(np.ceil((high - low - 2 * edge) / longest))
    return [low, *np.linspace(low + edge, high - edge, count + 1), high]


def surface(name, box, sign):
    layer, left, bottom, right, top = box
    level, longest = WIRING[layer], 0.45 if sign > 0 else 0.9
    spans = [(left, right), (bottom, top), sorted((sign * level.bottom_um, sign * level.top_um))]
    result = fastcap2.Surface(name=name)
    for axis in range(3):
        us, vs = (mesh_lines(*spans[(axis + step) % 3], longest) for step in (1, 2))
        for side in spans[axis]:
            for i in range(len(us) - 1):
                for j in range(len(vs) - 1):
                    corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
                    result.add_quad(
                        *(np.roll([side, us[a], vs[b]], axis).tolist() for a, b in corners)
                    )
    return result


def solve(boxes):
    """In fF: each conductor's total on the diagonal, and couplings off it."""
    problem, count = fastcap2.Problem(), len(boxes)
    problem.perm_factor, problem.iter_tol = 4.0, 0.002
    for prefix, sign in (("wire", 1), ("image", -1)):
        for index, box in enumerate(boxes):
            problem.add(surface(f"{prefix}{index:02}x", box, sign))
    problem.skip_conductors = [f"image{index:02}x" for index in range(count)]
    matrix = np.array(problem.solve()) * 1e9  # lengths were µm, not m
    return np.abs(matrix[:count, :count] - matrix[count:, :count]).round(4).tolist()


if __name__ == "__main__":
    rows = []
    for seed in range(COUNT):
        boxes = draw(seed)
        rows.append(json.dumps({"boxes": boxes, "ff": solve(boxes)}, separators=(",", ":")))
        STRUCTURES.write_text("[\n" + ",\n".join(rows) + "\n]\n")
