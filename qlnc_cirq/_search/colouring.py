"""CP-SAT colourings: the fewest CNOT layers for a code, and optimal colourings of a graph."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import TypeVar

import networkx as nx

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.sat import FALSE, TRUE, Model, Undecided

_EFFORT = 1e-3  # for each edge; proving that a wide fan needs more layers could take for ever
_LARGEST_MODEL = 3_000_000  # edges times layers squared, which counts its clauses
Item = TypeVar("Item", bound=Hashable)


def require_layers(
    model: Model, used: Mapping[Edge, int], layers: int, always_early: Collection[int]
) -> tuple[dict[Edge, list[int]], dict[int, int]]:
    """Gives each used edge a layer. Returns the literals for layers, and for early relays.

    An *early* relay starts in 0, receives, sends, and is measured in X. A *late* one starts in +,
    sends, receives, and is measured in Z. They are equivalent: the paper's "out of order".
    """
    layer = {arc: [model.variable() for _ in range(layers)] for arc in used}
    inputs, outputs = defaultdict(list), defaultdict(list)
    for arc, literals in layer.items():
        model.exactly_one([*literals, ~used[arc]])
        outputs[arc[0]].append(literals)
        inputs[arc[1]].append(literals)
    early = {}
    for qubit in sorted({*inputs, *outputs}):
        for at in range(layers):
            model.at_most(1, [literals[at] for literals in inputs[qubit] + outputs[qubit]])
        if inputs[qubit] and outputs[qubit]:
            early[qubit] = TRUE if qubit in always_early else model.variable()
            receives, sends = (_any_by_layer(model, side[qubit]) for side in (inputs, outputs))
            for i, o in product(range(layers), repeat=2):
                if i != o:
                    model.clause(~receives[i], ~sends[o], early[qubit] if i < o else ~early[qubit])
    return layer, early


def _any_by_layer(model: Model, edges: list[list[int]]) -> list[int]:
    if len(edges) == 1:
        return edges[0]
    result = [model.variable() for _ in edges[0]]
    for literals in edges:
        for literal, implied in zip(literals, result, strict=True):
            model.clause(~literal, implied)
    return result


def shallowest_program(
    weights: Mapping[Edge, int],
    terminals: Collection[int],
    clock: Clock,
    *,
    sources: Collection[int] | None = None,
    read_in_z: Collection[int] = (),
    spare_layers: int = 24,
) -> Program:
    """The code in its fewest CNOT layers.

    `sources` start in +; by default, all that receive nothing. `read_in_z` must be measured in
    Z once they have sent; by default, all non-terminals that send nothing. Raises `Undecided` if
    that takes over `spare_layers` more than the largest degree, as a long row of terminals does.
    """
    senders, receivers = {a for a, _ in weights}, {b for _, b in weights}
    if sources is None:
        sources, read_in_z = senders - receivers, receivers - senders
    degrees = Counter(qubit for arc in weights for qubit in arc)
    least = max(degrees.values(), default=1)
    in_a_row = nx.DiGraph([(a, b) for a, b in weights if a in terminals and b in terminals])
    layers, solution = max(least, nx.dag_longest_path_length(in_a_row)) - 1, None
    while solution is None:
        model, layers = Model(clock), layers + 1
        if layers > least + spare_layers or layers**2 * len(weights) > _LARGEST_MODEL:
            raise Undecided
        used = dict.fromkeys(weights, TRUE)
        layer, early = require_layers(model, used, layers, {*terminals, *read_in_z})
        with suppress(Undecided):
            solution = model.solve(effort=_EFFORT * (100 + len(weights)))
    late = {qubit for qubit, literal in early.items() if not solution[literal]}
    steps: list[Step] = [Plus(qubit) for qubit in sorted({*sources, *late})]
    for at in range(layers):
        # A late relay is read as its own value minus its inputs.
        steps += [
            Add(a, b, -weight if b in late else weight)
            for (a, b), weight in weights.items()
            if solution[layer[a, b][at]]
        ]
    for qubit in sorted({*degrees, *sources, *read_in_z} - set(terminals)):
        steps.append(Measure(qubit, "Z" if qubit in late or qubit in read_in_z else "X"))
    return steps


def optimal_colouring(cliques: Iterable[Sequence[Item]], clock: Clock) -> dict[Item, int]:
    """Colours 1, 2, …, as few as can be, that differ within each clique."""
    ordered = sorted(cliques, key=len, reverse=True)
    pinned = {item: colour for colour, item in enumerate(ordered[0])}  # colours are symmetric
    colours, solution = len(pinned) - 1, None
    while solution is None:
        model, colours = Model(clock), colours + 1
        choice: dict[Item, list[int]] = {}
        for clique in ordered:
            for item in clique:
                if item in pinned:
                    choice[item] = [TRUE if c == pinned[item] else FALSE for c in range(colours)]
                elif item not in choice:
                    choice[item] = [model.variable() for _ in range(colours)]
                    model.exactly_one(choice[item])
            for colour in range(colours):
                model.at_most(1, [choice[item][colour] for item in clique])
        solution = model.solve()
    return {item: 1 + [solution[c] for c in options].index(1) for item, options in choice.items()}
