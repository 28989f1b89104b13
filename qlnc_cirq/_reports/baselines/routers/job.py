"""What every other router is given, and how one declines."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cirq
import networkx as nx

from qlnc_cirq._devices.device import Device
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._reports.baselines.routers.lowering import to_cnots

SECONDS = 20.0  # each router's limit; on Willow, the slowest takes a few for a thousand gates
_SETUP_SHARE = 0.25  # of the limit, for the distances that a router finds before it can be stopped


class Skipped(Exception):
    """The router gave no circuit. The message is the note for its row."""


class Answer(NamedTuple):
    circuit: cirq.Circuit
    seconds: float  # in the router, without our translations
    note: str = ""


@dataclass(frozen=True)
class Job:
    """The circuit is as the user wrote it. Without a placement, each router chooses its own."""

    circuit: cirq.Circuit
    device: Device
    rates: Rates
    placement: Mapping[cirq.Qid, cirq.Qid] | None = None
    avoid: frozenset[cirq.Qid] = frozenset()
    seed: int = 0
    seconds: float = SECONDS

    @cached_property
    def in_cnots(self) -> cirq.Circuit:
        return to_cnots(self.circuit)

    @cached_property
    def sites(self) -> list[cirq.Qid]:
        return [qubit for qubit in self.device.qubits if qubit not in self.avoid]

    @cached_property
    def numbers(self) -> dict[cirq.Qid, int]:
        return {site: number for number, site in enumerate(self.sites)}

    @cached_property
    def graph(self) -> nx.Graph:
        graph = nx.Graph(self.device.graph)
        graph.remove_nodes_from(self.avoid)
        return graph

    def require_no_wide_loop(self) -> None:
        for operation in self.in_cnots.all_operations():
            if len(operation.qubits) > 2 and operation.without_classical_controls().gate is None:
                raise Skipped("Skipped: it cannot route inside a loop.")

    def require_quick_setup(self, seconds: float) -> None:
        if seconds > _SETUP_SHARE * self.seconds:
            raise Skipped(
                f"Skipped: {len(self.sites):,} qubits are too many for its {self.seconds:g} s. "
                "A higher time limit lets it run."
            )
