"""A rule that is skipped for want of a layer could not have been broken."""

import random

import klayout.db as kdb
import pytest

from ecg2gds.flows.verify.findings import marked_boxes
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import known_layers
from ecg2gds.pdk.rules import RULES


class Unpruned(Geometry):
    """Evaluates every operation, whatever its operands are."""

    def is_plainly_empty(self, expression):
        return False

    def _evaluate(self, expression):
        if not expression.operands:
            return super()._evaluate(expression)
        operands = (self(o) if hasattr(o, "operands") else o for o in expression.operands)
        return expression.operation(*operands)


def random_boxes(generator):
    region = kdb.Region()
    for _ in range(4):
        left, bottom, width, height = (5 * generator.randint(20, 900) for _ in range(4))
        region.insert(kdb.Box(left, bottom, left + width, bottom + height))
    return region.merged()


@pytest.mark.parametrize("seed", range(30))
def test_the_markers_are_the_same_with_and_without_skipping(seed):
    generator = random.Random(seed)
    share = generator.uniform(0.1, 0.8)
    layers = sorted(known_layers().values())
    shapes = {layer: random_boxes(generator) for layer in layers if generator.random() < share}

    def read(layer):
        return shapes.get(layer, kdb.Region()).dup()

    pruned, whole = Geometry(read, shapes.__contains__), Unpruned(read)
    checks = [
        (rule.name, check) for rule in RULES for check in (rule.check, rule.enforced) if check
    ]
    expected = [(name, marked_boxes(check, whole)) for name, check in checks]
    assert [(name, marked_boxes(check, pruned)) for name, check in checks] == expected
    assert any(boxes for _, boxes in expected)
