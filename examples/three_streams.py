"""Three streams on a 4×3 grid.

This is a reconstruction: the paper's text does not give the edges of its figure. Here stream A
crosses B in one butterfly, and then C in another.
"""

from itertools import product

import qlnc_cirq as qlnc


def butterfly(top):
    """What enters at the top corners leaves at the opposite bottom corners."""
    left, middle, right = ((top, column) for column in range(3))
    below = [(top + 1, column) for column in range(3)]
    to_sum = [(left, middle), (right, middle), (middle, below[1])]
    return [
        *to_sum,
        (left, below[0]),
        (right, below[2]),
        (below[1], below[0]),
        (below[1], below[2]),
    ]


groups = [[(0, 0), (3, 0)], [(0, 2), (1, 0)], [(2, 0), (3, 2)]]
code = qlnc.NetworkCode([*butterfly(0), ((1, 2), (2, 2)), *butterfly(2)], groups)

for bits in product((0, 1), repeat=3):
    held = code.evaluate(dict(zip(code.transmitters, bits, strict=True)))
    assert tuple(held[receiver] for _, receiver in groups) == bits
print("Every receiver decodes its bit, for all eight inputs.")

for method in ("in_order", "paper", "code"):
    result = qlnc.compile_code(code, "three_streams", method=method)
    print(f"{method:9}", result.cost, result.paper or "")

theorem = qlnc.compile_code(code, "three_streams", method="paper").paper
assert theorem.steps <= theorem.bound <= 9
