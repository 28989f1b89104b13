"""Layers of remote gates, done together by the search that `distribute` uses."""

from collections.abc import Sequence

from qlnc_cirq._formalism.task import Stream, Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.corrections import Correction
from qlnc_cirq._search.network import Edge, Network
from qlnc_cirq._search.portfolio import remote_gates
from qlnc_cirq._search.schedule import Operation, lower
from qlnc_cirq._search.state import SearchState

_THOROUGH_SEARCHES, _MOST_SEARCHES = 4, 24
_Lowered = tuple[list[Operation], list[Correction]]


class LayerSearch:
    """Remembers its answers, since circuits repeat their layers, and has a budget of searches."""

    def __init__(self, network: Network, seed: int, clock: Clock) -> None:
        self._network, self._seed, self._clock = network, seed, clock
        self._answers: dict[tuple[frozenset[Edge], frozenset[int]], _Lowered | None] = {}

    def find(self, pairs: Sequence[Edge], data: Sequence[int]) -> _Lowered | None:
        """CNOTs on all (control, target) pairs, through qubits that hold no `data`."""
        key = frozenset(pairs), frozenset(data)
        if key not in self._answers and len(self._answers) < _MOST_SEARCHES:
            task = Task(tuple(Stream((c,), (t,)) for c, t in sorted(pairs)), holds_data=True)
            idle, ends = set(range(self._network.size)) - set(data), task.terminals
            usable = self._network.within(idle | ends.keys())
            edges = [(a, b) for a, b in usable.edges if a in idle or b in idle]
            state = SearchState(
                Network(usable.size, edges, usable.sides), task, self._seed, self._clock
            )
            remote_gates(state, thorough=len(self._answers) < _THOROUGH_SEARCHES)
            self._answers[key] = lower(state.best.program, task) if state.best else None
        return self._answers.get(key)
