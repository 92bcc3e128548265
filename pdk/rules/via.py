"""The rules for Via1 to Via4."""

from ecg2gds.pdk.derived import metal1, metal2, metal3, metal4, metal5, via1, via2, via3, via4
from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import Rule, rule, space
from ecg2gds.pdk.rules.cuts import (
    adjacent_overlap,
    aligned_in_plain_arrays,
    array_space,
    exact_size,
    line_end_overlap,
    metal_overlap,
)

_SIZE_UM = 0.26
_ARRAY_SPACE_UM = 0.36


# fmt: off
def _via_rules(n: int, via: Shapes, below: Shapes, above: Shapes) -> tuple[Rule, ...]:
    under, over = f"Metal{n}", f"Metal{n + 1}"
    return (
        rule(f"V{n}.1", f"Via{n} size", exact_size(via, _SIZE_UM)),
        rule(f"V{n}.2a", f"Via{n} spacing", space(via, 0.26)),
        rule(f"V{n}.2b", f"Via{n} spacing in a 4 × 4 array",
             array_space(via, _SIZE_UM, _ARRAY_SPACE_UM),
             enforced=aligned_in_plain_arrays(via, _SIZE_UM, _ARRAY_SPACE_UM)),
        rule("V1.3a" if n == 1 else f"V{n}.3b", f"{under} overlap of Via{n}",
             metal_overlap(below, via, 0.0 if n == 1 else 0.01)),
        rule(f"V{n}.3c", f"{under} line-end overlap of Via{n}",
             line_end_overlap(below, via, 0.06, narrow_um=0.34, branch_um=0.28)),
        rule(f"V{n}.3d", f"{under} overlap of Via{n} beside a tight side",
             adjacent_overlap(below, via, 0.06, tight_um=0.04)),
        rule(f"V{n}.4a", f"{over} overlap of Via{n}", metal_overlap(above, via, 0.01)),
        rule(f"V{n}.4b", f"{over} line-end overlap of Via{n}",
             line_end_overlap(above, via, 0.06, narrow_um=0.34, branch_um=0.28)),
        rule(f"V{n}.4c", f"{over} overlap of Via{n} beside a tight side",
             adjacent_overlap(above, via, 0.06, tight_um=0.04)),
    )
# fmt: on


RULES = (
    *_via_rules(1, via1, metal1, metal2),
    *_via_rules(2, via2, metal2, metal3),
    *_via_rules(3, via3, metal3, metal4),
    *_via_rules(4, via4, metal4, metal5),
)
