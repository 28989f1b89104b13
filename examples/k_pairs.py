"""The k-pairs bottleneck, for any k: `python k_pairs.py 10`.

Each transmitter reaches every receiver but its own. All share one link, u → v, which carries the
sum. A receiver takes that sum, less the messages that it heard directly.
"""

import sys

import qlnc_cirq as qlnc


def bottleneck(k, dimension=2):
    pairs = [(f"t{i}", f"r{i}") for i in range(1, k + 1)]
    edges = [("u", "v")]
    for transmitter, own in pairs:
        edges += [(transmitter, "u"), ("v", own)]
        edges += [(transmitter, other, -1) for _, other in pairs if other != own]
    return qlnc.NetworkCode(edges, pairs, dimension)


for k in map(int, sys.argv[1:] or (2, 3, 4, 8)):
    for dimension in (2, 3):
        code = bottleneck(k, dimension)
        result = qlnc.compile_code(code)
        theorem = qlnc.compile_code(code, method="paper").paper
        print(f"k = {k}, d = {dimension}: {result.cost.cnot_layers} CNOT layers; {theorem}")
        assert qlnc.verify(result.circuit, result.groups, result.device)
        assert theorem.steps <= theorem.bound
