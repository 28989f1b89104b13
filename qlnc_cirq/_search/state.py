"""What the methods of one search share: the problem, the clock and the best answer so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from qlnc_cirq._formalism.program import Program
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.bounds import least_moments
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.corridors import Corridors
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.paper import PaperDepth
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.schedule import Rank, Schedule, schedule

_Notes = TypeVar("_Notes")
_UNBEATEN = Rank(*[10**9] * 4)
_LARGE_CHIP = 200  # qubits from which a model of the whole chip stalls
_USUAL_SECONDS, _USUAL_BUDGET = 10.0, 3.5e8  # the default limit, and work that one core fits in it
_MOST_EFFORT = 64.0  # so that a search with no limit still ends
_SECONDS_TO_FINISH_A_CNOT = 1e-4  # as measured: to schedule a last offer, emit it and prove it
# Of the time, and in seconds, for workers to stop and for a pass of Python's collector of cycles.
_SLACK_SHARE, _MOST_SLACK = 0.03, 0.3


@dataclass(frozen=True)
class Candidate:
    """A program that the tableau has shown to deliver the task, with its corrections."""

    method: str
    program: Program
    schedule: Schedule
    rank: Rank
    paper: PaperDepth | None

    @classmethod
    def of(
        cls,
        method: str,
        program: Program,
        task: Task,
        paper: PaperDepth | None = None,
        max_rounds: int | None = None,
    ) -> "Candidate":
        plan = schedule(program, task, max_rounds)
        return cls(method, program, plan, plan.rank, paper)


@dataclass
class SearchState:
    network: Network
    task: Task
    seed: int
    clock: Clock
    prices: Prices = field(default_factory=Prices)
    progress: Callable[[str], None] | None = None
    on_offer: Callable[[Candidate], object] | None = None
    max_rounds: int | None = None  # of measurement; see `Schedule.keeps_to`
    workers: int = 1  # threads, which change the time taken and never the answer
    candidates: list[Candidate] = field(default_factory=list)
    work: float = 0  # spent out of `budget`, in steps of about 20 ns
    _notes: dict[type, Any] = field(default_factory=dict)
    least_one_round_layers: int = 1  # as proved so far, for the class that `LowerBound` defines
    broke_max_rounds: bool = False  # whether an offer was refused for that
    impossible: str = ""  # why the method has no answer, once that is proved

    @property
    def best(self) -> Candidate | None:
        return min(self.candidates, key=lambda candidate: candidate.rank, default=None)

    @property
    def rank(self) -> Rank:
        return min((candidate.rank for candidate in self.candidates), default=_UNBEATEN)

    @property
    def is_large(self) -> bool:
        return self.network.size > _LARGE_CHIP

    @property
    def crowding(self) -> float:
        return len(self.task.terminals) / self.network.size

    @property
    def all_pairs(self) -> bool:
        return len(self.task.terminals) == 2 * len(self.task.streams)

    @property
    def all_qubit_pairs(self) -> bool:
        return self.all_pairs and self.task.dimension == 2

    @property
    def effort(self) -> float:
        """How many times the usual work the time limit buys."""
        return min(max(1.0, self.clock.limit / _USUAL_SECONDS), _MOST_EFFORT)

    @property
    def budget(self) -> float:
        return _USUAL_BUDGET * self.effort

    @property
    def is_spent(self) -> bool:
        """Whether the budget is. A search with no answer yet goes on all the same."""
        return bool(self.candidates) and self.work >= self.budget

    @cached_property
    def least_moments(self) -> int:
        return least_moments(self.network, self.task)[0]

    @cached_property
    def corridors(self) -> Corridors:
        return Corridors(self.network, self.task, self.seed, self.clock)

    def notes(self, kind: type[_Notes]) -> _Notes:
        """What one family of stages remembers from each to the next."""
        return self._notes.setdefault(kind, kind())

    def offer(self, method: str, program: Program, paper: PaperDepth | None = None) -> bool:
        """Keeps a program, unless it breaks `max_rounds`. Says whether it did."""
        candidate = Candidate.of(method, program, self.task, paper, self.max_rounds)
        if not candidate.schedule.keeps_to(self.max_rounds):
            self.broke_max_rounds = True
            return False
        self.candidates.append(candidate)
        slack = min(_SLACK_SHARE * self.clock.limit, _MOST_SLACK)
        self.clock.reserve = slack + _SECONDS_TO_FINISH_A_CNOT * self.rank.cnots
        if self.on_offer is not None:
            self.on_offer(candidate)
        return True

    def announce(self, activity: str) -> None:
        self.clock.check()
        if self.progress is not None:
            parts = [activity]
            if self.candidates:
                parts.append(f"best so far {self.rank.moments} moments, bound {self.least_moments}")
            spent = max(self.work / self.budget, self.clock.elapsed / self.clock.seconds)
            self.progress("; ".join([*parts, f"{min(spent, 1):.0%} of the budget spent"]))
