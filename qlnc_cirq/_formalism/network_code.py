"""Classical linear network codes, as a user writes them down."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import networkx as nx

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.vectors import Span, Vector, zero_vector_maker
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._limits import check_dimension, check_integer


class NetworkCode:
    """A directed acyclic network in which each node broadcasts the weighted sum of its inputs.

    Args:
        edges: `(sender, receiver)` or `(sender, receiver, weight)`, with any hashable nodes.
        groups: For each stream, its transmitter and then its receivers. Any other node with no
            input is an extra transmitter, as in Theorem 5.
        dimension: The prime d of the alphabet Z_d.

    >>> butterfly = NetworkCode(
    ...     [(1, 2), (3, 2), (2, 5), (1, 4), (5, 4), (3, 6), (5, 6)], groups=[[1, 6], [3, 4]]
    ... )
    >>> butterfly.evaluate({1: 1, 3: 0})[6]
    1
    >>> bool(butterfly.check())
    True
    """

    def __init__(
        self, edges: Iterable[Sequence[Any]], groups: Iterable[Iterable[Any]], dimension: int = 2
    ) -> None:
        self.dimension = check_dimension(dimension)
        weights = {}
        try:
            self.groups: tuple[tuple[Hashable, ...], ...] = tuple(map(tuple, groups))
            members = [node for group in self.groups for node in group]
            self._graph = nx.DiGraph()
            self._graph.add_nodes_from(members)
            for edge in edges:
                sender, receiver, weight = (*edge, 1) if len(edge) == 2 else edge
                if (sender, receiver) in weights:
                    raise QLNCError(f"The edge {sender} → {receiver} is listed twice. Keep one.")
                weights[sender, receiver] = check_integer("A weight", weight, -(2**62)) % dimension
        except (TypeError, ValueError):
            raise QLNCError(
                "A code takes edges (sender, receiver) or (sender, receiver, weight), and groups "
                f"that are lists of hashable nodes, not {brief(edges)} and {brief(groups)}."
            ) from None
        self._weights = {edge: weight for edge, weight in weights.items() if weight}
        self._graph.add_edges_from(self._weights)
        if min(map(len, self.groups), default=0) < 2 or len(set(members)) < len(members):
            raise QLNCError("Give each group a transmitter and a receiver, and no node two places.")
        for transmitter, *_ in self.groups:
            if self._graph.in_degree(transmitter):
                raise QLNCError(f"The transmitter {transmitter} has an incoming edge. Remove it.")
        if not nx.is_directed_acyclic_graph(self._graph):
            cycle = " → ".join(str(node) for node, _ in nx.find_cycle(self._graph))
            raise QLNCError(f"The code has the cycle {cycle}. Remove or reverse one of its edges.")

    @property
    def edges(self) -> Mapping[tuple[Hashable, Hashable], int]:
        """The weight of each edge."""
        return MappingProxyType(self._weights)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """Every node, after all that send to it."""
        return tuple(nx.topological_sort(self._graph))

    @property
    def transmitters(self) -> tuple[Hashable, ...]:
        """Those of the groups, in order, and then the extra ones."""
        members = {node for group in self.groups for node in group}
        extra = [n for n, inputs in self._graph.in_degree if not inputs and n not in members]
        return (*(group[0] for group in self.groups), *extra)

    def evaluate(self, messages: Mapping[Hashable, int]) -> dict[Hashable, int]:
        """What each node holds when the transmitters send these digits. A silent one sends 0.

        >>> code = NetworkCode([("a", "b", 2)], groups=[["a", "b"]], dimension=3)
        >>> code.evaluate({"a": 2})
        {'a': 2, 'b': 1}
        """
        transmitters = self.transmitters
        if not isinstance(messages, Mapping):
            raise QLNCError(f"Give a digit by transmitter, in a dictionary, not {brief(messages)}.")
        messages = {
            n: check_integer("A message", m, 0, self.dimension - 1) for n, m in messages.items()
        }
        for node in messages.keys() - set(transmitters):
            raise QLNCError(f"{node} is not a transmitter. Give messages to {brief(transmitters)}.")
        return {
            node: sum(w * messages.get(transmitters[t], 0) for t, w in signal.terms())
            % self.dimension
            for node, signal in signals(self).items()
        }

    def check(self) -> Verdict:
        """Whether each receiver gets its own transmitter's message, whatever the others send.

        >>> print(NetworkCode([(1, 2), (3, 2)], groups=[[1, 2]]).check())
        The receiver 2 gets a[1] + a[3], not a[1].
        """
        held, transmitters = signals(self), self.transmitters
        for number, (transmitter, *receivers) in enumerate(self.groups):
            for receiver in receivers:
                if (terms := sorted(held[receiver].terms())) != [(number, 1)]:
                    parts = [f"{w if w > 1 else ''}a[{transmitters[t]}]" for t, w in terms]
                    got = " + ".join(parts) or "0"
                    return Verdict(
                        False, f"The receiver {receiver} gets {got}, not a[{transmitter}]."
                    )
        return Verdict(True, "Every receiver gets its transmitter's message.")

    def __repr__(self) -> str:
        edges = [(*edge, weight) for edge, weight in self._weights.items()]
        return f"NetworkCode({edges}, {[*map(list, self.groups)]}, dimension={self.dimension})"


def signals(code: NetworkCode) -> dict[Hashable, Vector]:
    """Each node's message, as a sum over positions in `code.transmitters`."""
    zero = zero_vector_maker(code.dimension)
    held = {node: zero() for node in code.nodes}
    for number, transmitter in enumerate(code.transmitters):
        held[transmitter].add_term(number, 1)
    order = {node: position for position, node in enumerate(held)}
    for (sender, receiver), weight in sorted(code.edges.items(), key=lambda e: order[e[0][0]]):
        held[receiver].add_scaled(held[sender], weight)
    return held


def independence(code: NetworkCode, measured: Iterable[Hashable]) -> Verdict:
    """Theorem 5's condition: no sum of the measured messages is a sum of the groups' own."""
    held, revealed = signals(code), Span(code.dimension)
    earlier: list[str] = []
    for node in measured:
        # The extra transmitters have the largest keys, so the reduction removes them first.
        rest = revealed.add(held[node].terms())
        if rest and max(rest) < len(code.groups):
            groups = " and ".join(str(list(code.groups[number])) for number in sorted(rest))
            alone = max(held[node]) < len(code.groups)
            after = "" if alone else f", after {', '.join(earlier)},"
            return Verdict(
                False,
                f"Measuring {node}{after} to send outside the device would collapse {groups}. "
                "Mask its message with an extra transmitter, or send it on a coupler.",
            )
        earlier.append(str(node))
    return Verdict(True, "The measurements reveal nothing about the groups.")
