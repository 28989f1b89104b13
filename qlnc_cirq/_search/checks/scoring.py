"""The cost of a draft, and the count of work that ends each search."""

import math
from dataclasses import dataclass

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.checks.draft import Draft
from qlnc_cirq._search.checks.faults import FaultRates, Faults, trace_of
from qlnc_cirq._search.checks.guards import Guard, best_guard, widest_guard
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network

_USUAL_SECONDS = 10.0  # the time limit for which the amounts of work are set
_MOST_EFFORT = 4.0  # times the usual work, beyond which the searches have settled
_STEPS_PER_DOUBLING = 1000  # at which the sets of faults have made a step twice as slow


@dataclass
class Scorer:
    network: Network
    task: Task
    rates: FaultRates
    allowed_alarms: float
    clock: Clock
    work: float = 0.0  # steps traced so far, each about 2 µs

    def deadline(self, usual_work: int) -> float:
        """The count of work at which a stage that starts now should stop."""
        return self.work + usual_work * min(self.clock.limit / _USUAL_SECONDS, _MOST_EFFORT)

    def guards(self, draft: Draft) -> list[Guard] | None:
        """None if the draft does not deliver the task."""
        self.work += len(draft) * (1 + len(draft) / _STEPS_PER_DOUBLING)
        faults = trace_of(draft, self.task, self.rates).faults(self.task)
        if faults is None:
            return None
        return [self.guard(faults, group) for group in range(len(self.task.streams))]

    def guard(self, faults: Faults, group: int) -> Guard:
        """The widest, which is quick to find and nearly the best, unless it discards too much."""
        guard = widest_guard(faults, group)
        self.work += 4 + len(guard.checks)
        if guard.alarms <= self.allowed_alarms:
            return guard
        self.work += len(guard.checks) * (8 + len(faults.weights) / 1000)
        return best_guard(faults, group, self.allowed_alarms)

    def cost(self, draft: Draft) -> float:
        """The errors that no check detects, and a little for each alarm."""
        guards = self.guards(draft)
        return math.inf if guards is None else sum(guard.cost for guard in guards)
