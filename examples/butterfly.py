"""The butterfly, in order and out of order, with the parity formulas at each step.

1 - 2 - 3
|   |   |     The pairs are (1, 6) and (3, 4), so their paths cross.
4 - 5 - 6
"""

import qlnc_cirq as qlnc


def show(title, tableau):
    print(f"{title:22}", " | ".join(f"{q}: {tableau.formula(q)}" for q in tableau.qubits))


def run(plus, layers):
    tableau = qlnc.ParityTableau(seed=1)
    for qubit in range(1, 7):
        tableau.prepare(qubit, "+" if qubit in plus else "0")
    show("prepared", tableau)
    for number, layer in enumerate(layers, 1):
        for control, target in layer:
            tableau.cnot(control, target)
        show(f"after layer {number}", tableau)
    return tableau


print("In order: each relay sends once it has received.")
in_order = run({1, 3}, [[(1, 2), (3, 6)], [(3, 2), (1, 4)], [(2, 5)], [(5, 4)], [(5, 6)]])
for relay in (2, 5):
    in_order.terminate(relay)
show("2 and 5 terminated", in_order)

print("\nOut of order: qubit 2 starts in +, and sends before it receives.")
out_of_order = run({1, 2, 3}, [[(1, 4), (2, 5), (3, 6)], [(1, 2), (5, 6)], [(3, 2), (5, 4)]])
if out_of_order.measure(2, "Z", destructive=True):
    out_of_order.x(4)
    out_of_order.x(6)
out_of_order.terminate(5)
show("2 measured, 5 ended", out_of_order)

assert in_order == out_of_order
assert [out_of_order.formula(qubit) for qubit in (1, 6, 3, 4)] == ["a1", "a1", "a3", "a3"]

print("\nCompiled from the classical code:")
code = qlnc.NetworkCode([(1, 2), (3, 2), (2, 5), (1, 4), (5, 4), (3, 6), (5, 6)], [[1, 6], [3, 4]])
for method in ("in_order", "paper", "code"):
    result = qlnc.compile_code(code, "butterfly", method=method)
    print(f"{method:9}", result.cost)

print("\nFound by CP-SAT:")
result = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="code")
print(result.circuit)
assert len(result.circuit) == 7
