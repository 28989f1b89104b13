"""Keeps Cirq's and Qiskit's routers to a time limit.

Each starts with all distances on the chip, and cannot be stopped until it has them. So that time
is foretold from the chip's size.
"""

from typing import Any

import cirq
import networkx as nx

from qlnc_cirq._search.clock import Clock


def cqc_setup_seconds(qubits: int) -> float:
    return 6e-8 * qubits**3  # a minute for 1,024 qubits


def sabre_setup_seconds(qubits: int) -> float:
    return 4e-7 * qubits**2  # for all its seeds; a run of `transpile` takes no longer


def timed_route_cqc(graph: nx.Graph, clock: Clock) -> cirq.RouteCQC:
    """One that raises `OutOfTime`."""

    class TimedRouteCQC(cirq.RouteCQC):
        @classmethod
        def _cost(cls, *arguments: Any) -> Any:  # type: ignore[override]
            clock.check()
            return super()._cost(*arguments)

    return TimedRouteCQC(graph)
