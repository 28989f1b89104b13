"""A GHZ state with no measurement: every qubit that holds it copies it on, layer after layer."""

import math
import random
import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping, Set

import networkx as nx

from qlnc_cirq._formalism.program import Add, Plus, Step
from qlnc_cirq._search.large_groups.trees import Tree, trimmed
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices

_URGENCY_PER_HOP = 2.0  # a member one hop further counts as two, since copies double in a layer
_LATE_MEMBER_BOOST = 1.6  # of its urgency in the next pass, for one that the last layer reached
_CENTRE_SWEEPS = 3  # each adds two far members, and four are the corners of a grid
_ROOT_SCATTER = 1.5  # hops; a root just off the centre is sometimes better
_URGENCY_JITTER = 0.25  # so that no two passes agree
_LONGEST_REMATCH = 100  # senders tried for one receiver, which keeps within Python's stack
_MOST_MATCHING_WORK = 300_000  # layers times qubits; past it, a breadth-first tree must do
_HOTTEST, _COLDEST = 2.0, 0.1  # temperatures, in typical waits and spreads of a CNOT's price


def quickest_tree(
    network: Network,
    ground: Set[int],
    members: Collection[int],
    passes: int,
    chooser: random.Random,
) -> Tree:
    """The shallowest of so many greedy broadcasts, each more urgent where the last was late."""
    inside = network.within(ground)
    furthest = inside.distances(min(members)) * 0
    far, ordered = min(members), sorted(members)
    for _ in range(_CENTRE_SWEEPS):
        far = ordered[inside.distances(far)[ordered].argmax()]
        furthest = furthest.clip(inside.distances(far))
        far = ordered[inside.distances(int(furthest.argmin()))[ordered].argmax()]
        furthest = furthest.clip(inside.distances(far))
    centre = int(furthest.argmin())
    if furthest[centre] * len(ground) > _MOST_MATCHING_WORK:
        return trimmed(list(nx.bfs_edges(nx.Graph(inside.edges), centre)), members)
    urgency, trees = dict.fromkeys(members, 1.0), []
    for _ in range(passes):
        root = min(sorted(ground), key=lambda q: furthest[q] + _ROOT_SCATTER * chooser.random())
        layers = _matchings(inside, root, urgency, chooser)
        for _, late in layers[-1]:
            urgency[late] *= _LATE_MEMBER_BOOST
        trees.append(trimmed([edge for layer in layers for edge in layer], members))
    return min(trees, key=lambda tree: (_Broadcast(tree).height[tree[0][0]], len(tree)))


def _matchings(
    network: Network, root: int, urgency: Mapping[int, float], chooser: random.Random
) -> list[Tree]:
    """Each layer is a matching from the holders to their neighbours, the most urgent first."""
    holders, layers = {root}, []

    def match(receiver: int, tried: set[int]) -> bool:
        senders = [q for q in network.neighbours[receiver] if q in holders and q not in tried]
        tried.update(senders)
        for sender in sorted(senders, key=layer.__contains__):
            if sender not in layer or (
                len(tried) < _LONGEST_REMATCH and match(layer[sender], tried)
            ):
                layer[sender] = receiver
                return True
        return False

    while not holders.issuperset(urgency):
        layer: dict[int, int] = {}
        pull = _pull(network, holders, urgency)
        for receiver in sorted(
            pull, key=lambda q: -pull[q] * (1 + _URGENCY_JITTER * chooser.random())
        ):
            match(receiver, set())
        layers.append(list(layer.items()))
        holders.update(layer.values())
    return layers


def _pull(network: Network, holders: set[int], urgency: Mapping[int, float]) -> dict[int, float]:
    """For each neighbour of the holders, the urgency of the members whose shortest way it is."""
    rings, reached = [sorted(holders)], set(holders)
    nearer: dict[int, list[int]] = {}
    while rings[-1]:
        ring = defaultdict(list)
        for qubit in rings[-1]:
            for other in network.neighbours[qubit]:
                if other not in reached:
                    ring[other].append(qubit)
        nearer |= ring
        reached.update(ring)
        rings.append(list(ring))
    per_hop = min(_URGENCY_PER_HOP, 2 ** (500 / len(rings)))  # which keeps a long line finite
    pull: dict[int, float] = defaultdict(float)
    for qubit, ways in reversed(nearer.items()):
        pull[qubit] += urgency.get(qubit, 0.0)
        for way in ways:
            pull[way] += per_hop * pull[qubit] / len(ways)
    return {qubit: pull[qubit] for qubit in rings[1] if pull[qubit]}


class _Broadcast:
    """A tree, with each qubit copied as late as it can be. Layers count back from the end."""

    def __init__(self, tree: Tree) -> None:
        self.root = tree[0][0]
        self.parent = {child: parent for parent, child in tree}
        self.children: dict[int, list[int]] = {q: [] for q in (self.root, *self.parent)}
        for parent, child in tree:
            self.children[parent].append(child)
        self.height: dict[int, int] = {}  # the layers that a qubit needs once it holds the state
        for qubit in reversed(self.children):
            self.height[qubit] = max(self.turns(qubit).values(), default=0)

    def turns(self, qubit: int) -> dict[int, int]:
        """The layer in which each child is copied."""
        turns, turn = {}, 0
        for child in sorted(self.children[qubit], key=self.height.__getitem__):
            turns[child] = turn = max(turn, self.height[child]) + 1
        return turns

    def tree(self) -> Tree:
        """Each qubit's children come in the order in which it copies to them."""
        tree = [(self.root, child) for child in reversed(self.turns(self.root))]
        for _, qubit in tree:
            tree += [(qubit, child) for child in reversed(self.turns(qubit))]
        return tree


def broadcast_steps(tree: Tree, members: Collection[int]) -> list[Step]:
    """Copies down the tree. Each relay is then cleared by the child that needs the least time."""
    ordered = _Broadcast(tree).tree()
    last_child = dict(ordered)
    clearings = [Add(child, q, -1) for q, child in last_child.items() if q not in members]
    return [Plus(tree[0][0]), *(Add(*edge) for edge in ordered), *clearings]


def quietest_tree(
    network: Network,
    tree: Tree,
    members: Collection[int],
    prices: Prices,
    moves: int,
    chooser: random.Random,
) -> Tree:
    """Anneals the price of the CNOTs and the waits, by changing one qubit's parent at a time."""
    plan = _Broadcast(tree)
    parent, children, height = plan.parent, plan.children, plan.height
    wait = {qubit: prices.wait(qubit) for qubit in children}
    arcs = [(a, b) for a in children for b in network.neighbours[a] if b in children]
    price = {arc: prices.cnot(*arc) for arc in arcs}
    own: dict[int, float] = {}  # by qubit, the price of copying to its children, and of their waits

    def settle(qubit: int) -> float:
        """Brings a qubit and those above it up to date. Returns the rise in price."""
        rise = 0.0
        while True:
            turns, before = plan.turns(qubit), height[qubit]
            height[qubit] = max(turns.values(), default=0)
            now = sum(price[qubit, c] + wait[c] * (t - 1) - wait[qubit] for c, t in turns.items())
            now += wait[qubit] * height[qubit] * (qubit == plan.root)
            rise, own[qubit] = rise + now - own.get(qubit, 0.0), now
            if qubit == plan.root or height[qubit] == before:
                return rise
            qubit = parent[qubit]

    def move(qubit: int, new: int) -> float:
        children[old := parent[qubit]].remove(qubit)
        rise = settle(old)
        children[new].append(qubit)
        parent[qubit] = new
        return rise + settle(new)

    def is_below(qubit: int, top: int) -> bool:
        while height[qubit] < height[top] and qubit != plan.root:
            qubit = parent[qubit]
        return qubit == top

    for qubit in children:
        settle(qubit)
    scale = statistics.median(wait.values()) + statistics.pstdev(price.values()) / 10
    total, least, best = 0.0, 0.0, tree
    for step in range(moves):
        new, qubit = chooser.choice(arcs)
        if qubit == plan.root or (old := parent[qubit]) == new or is_below(new, qubit):
            continue
        temperature = scale * _HOTTEST * (_COLDEST / _HOTTEST) ** (step / moves)
        rise = move(qubit, new)
        total += rise
        if rise > -temperature * math.log(1 - chooser.random()):
            total += move(qubit, old)
        elif total < least - 1e-9:
            least, best = total, plan.tree()
    return trimmed(best, members)
