"""A script that routes with pytket, from JSON on standard input to JSON on standard output.

It imports nothing of ours, so it starts quickly. A step has pytket's `name` for it, the qubits that
it is `on`, the (bit, value) pairs of its `if`, and where needed a `bit`, `half_turns` or `matrix`.
"""

import json
import sys
import time
from typing import Any


def main() -> None:
    from pytket.architecture import Architecture

    request = json.load(sys.stdin)
    # The passes borrow the chip, and crash if it is freed before they run.
    chip = Architecture([(a, b) for a, b, _ in request["couplers"]])
    circuit, passes = _circuit(request), _passes(request, chip)
    start = time.perf_counter()
    for each in passes:
        each.apply(circuit)
    seconds = time.perf_counter() - start
    steps = [_step(command) for command in circuit.get_commands()]
    json.dump({"steps": [step for step in steps if step["on"]], "seconds": seconds}, sys.stdout)


def _circuit(request: dict[str, Any]) -> Any:
    from pytket.circuit import Circuit, Node, OpType, Qubit

    circuit = Circuit(request["qubits"], request["bits"])
    for step in request["steps"]:
        if step["name"] == "Barrier":
            circuit.add_barrier(step["on"])
        elif step["name"] == "Measure":
            circuit.Measure(step["on"][0], step["bit"])
        else:
            test: dict[str, Any] = {}
            if step["if"]:
                test["condition_bits"] = [bit for bit, _ in step["if"]]
                test["condition_value"] = sum(v << i for i, (_, v) in enumerate(step["if"]))
            kind = getattr(OpType, step["name"])
            circuit.add_gate(kind, step.get("half_turns", []), step["on"], **test)
    if request["placement"]:
        circuit.rename_units({Qubit(q): Node(site) for q, site in enumerate(request["placement"])})
    return circuit


def _passes(request: dict[str, Any], chip: Any) -> list[Any]:
    from pytket import passes
    from pytket.circuit import Node, OpType
    from pytket.placement import NoiseAwarePlacement

    links = {(Node(a), Node(b)): error for a, b, error in request["couplers"]}
    coupled = set(chip.nodes)
    sites = {Node(n): errors for n, errors in enumerate(request["sites"]) if Node(n) in coupled}
    placer = NoiseAwarePlacement(
        chip,
        node_errors={node: errors[0] for node, errors in sites.items()},
        link_errors=links | {(b, a): error for (a, b), error in links.items()},
        readout_errors={node: errors[1] for node, errors in sites.items()},
    )
    return [
        passes.FullPeepholeOptimise(),
        *([] if request["placement"] else [passes.PlacementPass(placer)]),
        passes.RoutingPass(chip),
        passes.NaivePlacementPass(chip),
        passes.DecomposeSwapsToCXs(chip),
        passes.KAKDecomposition(allow_swaps=False),
        passes.CliffordSimp(allow_swaps=False),
        passes.SynthesiseTket(),
        passes.AutoRebase({OpType.CZ, OpType.TK1}),
        passes.SquashTK1(),
        passes.RemoveRedundancies(),
    ]


def _step(command: Any) -> dict[str, Any]:
    operation, tests = command.op, list[tuple[int, int]]()
    while operation.type.name == "Conditional":
        bits = command.args[len(tests) : len(tests) + operation.width]
        tests += [(bit.index[0], operation.value >> i & 1) for i, bit in enumerate(bits)]
        operation = operation.op
    name = operation.type.name
    step = {"name": name, "on": [qubit.index[0] for qubit in command.qubits], "if": tests}
    if name == "Measure":
        step["bit"] = command.bits[0].index[0]
    elif len(command.qubits) == 1 and name not in ("Reset", "Barrier"):
        step["matrix"] = [[entry.real, entry.imag] for entry in operation.get_unitary().flat]
    return step


if __name__ == "__main__":
    main()
