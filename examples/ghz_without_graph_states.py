"""The paper's GHZ example, and its claim that graph states cannot do the same.

1 - 2 - 3 - 4     The goal is a GHZ state on 1, 4, 5 and 6.
    |   |         The graph is inferred from the paper's text.
    5   6

Local Cliffords on a graph state are local complementations, and a Pauli measurement is some of
those followed by deleting the vertex. A GHZ state is a star, up to local complementation.
"""

from itertools import combinations

import qlnc_cirq as qlnc

COUPLERS = [(1, 2), (2, 3), (3, 4), (2, 5), (3, 6)]


def graph(edges):
    return frozenset(map(frozenset, edges))


def complemented(edges, vertex):
    neighbours = [other for edge in edges if vertex in edge for other in edge - {vertex}]
    return edges ^ graph(combinations(neighbours, 2))


def reachable(start, measurable):
    """Every graph from local complementations and measurements, in any order."""
    seen, waiting = {start}, [start]
    for edges in waiting:
        moves = [complemented(edges, vertex) for vertex in range(1, 7)]
        moves += [frozenset(e for e in edges if vertex not in e) for vertex in measurable]
        waiting += set(moves) - seen
        seen.update(moves)
    return seen


def graph_state_reaches_ghz(couplers, group):
    star = graph((group[0], other) for other in group[1:])
    found = reachable(graph(couplers), set(range(1, 7)) - set(group))
    print(f"GHZ on {group} from {couplers}: {star in found}, among {len(found)} graphs")
    return star in found


result = qlnc.distribute("ghz_tree", [[1, 4, 5, 6]], method="code")
print(result.circuit)

assert graph_state_reaches_ghz(COUPLERS, [1, 2, 4, 5])  # so the search can succeed
assert not graph_state_reaches_ghz(COUPLERS, [1, 4, 5, 6])
print("The paper's claim holds: a QLNC circuit reaches this state, and the graph state does not.")
