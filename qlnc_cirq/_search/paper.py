"""The paper's own constructions, with their depth counted in the paper's steps.

A step is a layer of preparations, of CNOTs, of measurements in any basis, or of corrections.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step, rescale_terminals
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.colouring import optimal_colouring
from qlnc_cirq._search.network import Edge, Network


@dataclass(frozen=True)
class PaperDepth:
    """The depth of one of the paper's constructions, as the paper counts it.

    Attributes:
        steps: The depth, with a measurement in X as one step.
        bound: What the paper promises: 2(χ−1)(δ+1)+1 for Theorem 4, 4k+1 for k chains.
        chi: For Theorem 4, the chromatic number of the code's graph.
        delta: For Theorem 4, its largest in-degree or out-degree.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> paper = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="paper").paper
        >>> paper.chi, paper.delta, paper.bound, paper.steps <= paper.bound
        (2, 2, 7, True)
    """

    steps: int
    bound: int | None = None
    chi: int | None = None
    delta: int | None = None


def constant_depth(
    weights: Mapping[Edge, int], terminals: Collection[int], clock: Clock
) -> tuple[Program, PaperDepth]:
    """Theorem 4, for a code in which no receiver sends.

    Each colour of qubits sends in turn. A relay forwards what has reached it by its turn, and is
    terminated. If more is still to come, it starts again in +, sends that new indeterminate, and
    is measured in Z at the end, which sets the indeterminate to the rest of its input.
    """
    inputs, outputs = defaultdict(list), defaultdict(list)
    for arc in weights:
        outputs[arc[0]].append(arc)
        inputs[arc[1]].append(arc)
    stars = [*inputs.values(), *outputs.values()]
    colour: dict[int, int] = optimal_colouring(weights, clock)
    edge_colour: dict[Edge, int] = optimal_colouring(stars, clock)
    chi, delta = max(colour.values()), max(map(len, stars))
    fed_early = {q for q in colour if any(colour[p] < colour[q] for p, _ in inputs[q])}
    fed_late = {q for q in colour if any(colour[p] > colour[q] for p, _ in inputs[q])}
    relays = colour.keys() - set(terminals)
    # A node that is not both fed and read constrains nothing, so it is simply terminated.
    read_in_z = {q for q in relays & fed_late if outputs[q]}

    def sending(qubits: list[int]) -> list[list[Step]]:
        layers = defaultdict[int, list[Step]](list)
        for a, b in (arc for qubit in qubits for arc in outputs[qubit]):
            sign = -1 if b in relays and colour[a] > colour[b] else 1
            layers[edge_colour[a, b]].append(Add(a, b, sign * weights[a, b]))
        return [layers[number] for number in sorted(layers)]

    layers: list[list[Step]] = [
        [Plus(q) for q in sorted(colour) if outputs[q] and q not in fed_early]
    ]
    terminated: set[int] = set()
    for turn in range(1, chi + 1):
        senders = [q for q in sorted(colour) if colour[q] == turn]
        layers += sending(senders)
        if turn < chi and (
            spent := [q for q in senders if q in relays and q in fed_early and outputs[q]]
        ):
            again = [q for q in spent if q in read_in_z]
            layers += [[Measure(q, "X") for q in spent], [Plus(q) for q in again], *sending(again)]
            terminated |= set(spent) - fed_late
    layers.append([Measure(q, "Z" if q in read_in_z else "X") for q in sorted(relays - terminated)])
    steps = len(layers) + 1 if relays else len(layers) - 1
    depth = PaperDepth(steps, 2 * (chi - 1) * (delta + 1) + 1, chi, delta)
    return [step for layer in layers for step in layer], depth


def in_order(
    weights: Mapping[Edge, int],
    terminals: Collection[int],
    sources: Collection[int] | None = None,
    read_in_z: Collection[int] = (),
) -> tuple[Program, PaperDepth]:
    """Section 3.1: each node sends once it has received, and all relays are terminated."""
    graph = nx.DiGraph(list(weights))
    if sources is None:
        sources = [qubit for qubit, degree in graph.in_degree if not degree]
    steps: list[Step] = [Plus(qubit) for qubit in sorted(sources)]
    layer: dict[int, int] = defaultdict(int)
    for a in nx.lexicographical_topological_sort(graph):
        for b in sorted(graph[a], key=lambda other: (layer[other], -graph.out_degree(other))):
            steps.append(Add(a, b, weights[a, b]))
            layer[a] = layer[b] = max(layer[a], layer[b]) + 1
    measured = sorted({*graph, *sources, *read_in_z} - set(terminals))
    steps += [Measure(qubit, "Z" if qubit in read_in_z else "X") for qubit in measured]
    return steps, PaperDepth(1 + max(layer.values(), default=0) + 2 * bool(measured))


def sequential_chains(
    network: Network, task: Task, clock: Clock
) -> tuple[Program, PaperDepth] | None:
    """Section 2.3: one chain for each pair, or None if finished pairs must block a chain.

    Chains that share no qubit run in the same round of four steps.
    """
    waiting, chains = [stream.qubits for stream in task.streams], []
    while waiting:  # the last chain must avoid every other terminal, the one before it fewer
        free = set(range(network.size)).difference(*waiting)
        for pair in waiting:
            clock.check()
            if chain := network.within(free | set(pair)).path(*pair):
                break
        else:
            return None
        waiting.remove(pair)
        chains.append(chain)

    steps: list[Step] = []
    rounds: dict[int, int] = defaultdict(int)
    for chain in reversed(chains):
        links = [(b, a) if index % 2 else (a, b) for index, (a, b) in enumerate(pairwise(chain))]
        steps += [Plus(qubit) for qubit in chain[::2]]
        steps += [Add(*link) for link in links[1::2] + links[::2]]
        steps += [Measure(q, "Z" if index % 2 else "X") for index, q in enumerate(chain[1:-1], 1)]
        rounds |= dict.fromkeys(chain, 1 + max(rounds[qubit] for qubit in chain))
    depth = PaperDepth(4 * max(rounds.values()) + 1, 4 * len(chains) + 1)
    return rescale_terminals(steps, task), depth
