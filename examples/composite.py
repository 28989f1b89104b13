"""The composite network: a QLNC circuit where no classical linear network code exists.

This is a reconstruction: the paper's text does not give the ports of its figure. Three
bottlenecks (L, M and R) each carry four streams. Stream a runs through L and M, and e through M
and R. The two halves of b run through L and R, and meet at the diamond.
"""

import qlnc_cirq as qlnc

device = qlnc.load_device("composite")
a, b, e = ["L_t2", "M_r2"], ["L_t1", "R_t1"], ["M_t3", "R_r3"]
local = [("L", 3), ("L", 4), ("M", 1), ("M", 4), ("R", 2), ("R", 4)]
groups = [a, b, e, *([f"{part}_t{i}", f"{part}_r{i}"] for part, i in local)]

try:
    qlnc.find_code(device, groups, time_limit=120)
except qlnc.NoCodeError as proof:
    print(proof)
else:
    raise AssertionError("The paper's claim fails")

# A QLNC circuit has more freedom: it can measure where two signals meet, which swaps entanglement.
result = qlnc.distribute(device, groups, method="code", time_limit=120)
print("A QLNC circuit exists:", result.cost)
assert qlnc.verify(result.circuit, groups, device)

# The claim rests on the paper's rule that a receiver passes nothing on. Without it, it fails here.
relaxed = qlnc.find_code(device, groups, receivers_may_send=True, time_limit=120)
print("If receivers may send, a classical code does exist, with", len(relaxed.edges), "edges.")
assert relaxed.check()
