"""Routes a circuit many times, from several placements and policies, and keeps the shallowest."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qlnc_cirq._routing.machine import Machine
from qlnc_cirq._routing.placement import Placer
from qlnc_cirq._routing.scheduler import Job, Policy, Scheduler
from qlnc_cirq._search.clock import Clock, OutOfTime

_WORK = 350_000  # in the scheduler's count of operations tried; a few seconds
_PATIENCE = 250  # passes with no gain
_FINALISTS = 4
_SECONDS_TO_ASSEMBLE_AN_ENTRY = 6e-5
_ELBOW_ROOM = (0.0, 0.25, 0.6)
_FIRST_POLICIES = (
    Policy(),
    Policy(teleport=False, commute=False),
    Policy(swap_penalty=100.0, fans=False),
)
_SETTINGS: dict[str, Sequence[object]] = {
    "commute": (False, True),
    "teleport": (False, True),
    "fans": (False, True),
    "swap_penalty": (-1.0, 0.0, 1.0, 2.5, 5.0, 100.0),
    "foresight": (0.2, 0.5, 0.7, 1.0, 1.5, 2.5),
    "urgency": (0.0, 0.1, 0.3, 0.7),
    "haste": (0.3, 1.0, 3.0),
}


class Attempt(NamedTuple):
    rank: tuple[int, int, int]  # moments, our measurements, operations
    placement: list[int]
    policy: Policy
    machine: Machine


class Tuner:
    """With no `placer`, the first placement is fixed and only the policy varies."""

    def __init__(
        self, job: Job, placer: Placer | None, chooser: random.Random, clock: Clock
    ) -> None:
        self._job, self._placer, self._chooser, self._clock = job, placer, chooser, clock
        self._work = 0
        self._best: Attempt | None = None

    def tune(self, placement: list[int]) -> Attempt:
        attempts = [self._attempt(placement, Policy())]
        with suppress(OutOfTime):
            if not self._cannot_improve(attempts[0]):
                for other in self._placements(placement):
                    tried = [self._attempt(other, policy) for policy in _FIRST_POLICIES]
                    attempts += sorted(tried, key=_rank)[:2]
                self._climb(sorted(attempts, key=_rank)[:_FINALISTS])
                assert self._best is not None
                if self._best.machine.measurements or self._placer is None:
                    layered = replace(self._best.policy, teleport=True, layers=True)
                    self._attempt(self._best.placement, layered)
        assert self._best is not None
        return self._best

    def _cannot_improve(self, attempt: Attempt) -> bool:
        """Whether routing added neither an operation nor a moment."""
        order = self._job.orders[True]
        return attempt.rank[2] == len(order.instructions) and attempt.rank[0] <= order.written_depth

    def _placements(self, first: list[int]) -> Iterator[list[int]]:
        yield first
        if self._placer is not None:
            for elbow_room in _ELBOW_ROOM:
                yield self._placer.annealed(elbow_room, self._clock)
            if spaced := self._placer.spaced(self._clock):
                yield spaced

    def _attempt(self, placement: list[int], policy: Policy) -> Attempt:
        scheduler = Scheduler(self._job, placement, policy)
        machine = scheduler.run(self._clock, must_finish=self._best is None)
        self._work += scheduler.work + 50
        rank = max(machine.free_at), machine.measurements, len(machine.entries)
        attempt = Attempt(rank, placement, policy, machine)
        if self._best is None or rank < self._best.rank:
            self._best = attempt
            self._clock.reserve = _SECONDS_TO_ASSEMBLE_AN_ENTRY * len(machine.entries)
        return attempt

    def _climb(self, finalists: list[Attempt]) -> None:
        """Changes one thing at a time. As the budget runs down, the worse finalists drop out."""
        patience = _PATIENCE if self._placer else _PATIENCE // 5
        start, stale, turn = self._work, 0, 0
        while self._work < _WORK and stale < patience:
            left = (_WORK - self._work) / (_WORK - start)
            finalists.sort(key=_rank)
            turn = (turn + 1) % min(len(finalists), 1 + int(left**2 * _FINALISTS))
            lead, stale = finalists[0].rank[0], stale + 1
            changed = self._attempt(*self._mutated(finalists[turn]))
            if _rank(changed) <= _rank(finalists[turn]):
                finalists[turn] = changed
            if changed.rank[0] < lead:
                stale = 0

    def _mutated(self, attempt: Attempt) -> tuple[list[int], Policy]:
        chooser, placer, placement = self._chooser, self._placer, list(attempt.placement)
        if placer is None or chooser.random() < 0.3:
            name = chooser.choice(list(_SETTINGS))
            values = [value for value in _SETTINGS[name] if value != getattr(attempt.policy, name)]
            return placement, replace(attempt.policy, **{name: chooser.choice(values)})  # type: ignore[arg-type]
        qubit = chooser.randrange(len(placement))
        anchor = chooser.choice([qubit, *placer.partners[qubit]])
        site = placer.near(placement[anchor])
        if site in placement:
            placement[placement.index(site)] = placement[qubit]
        placement[qubit] = site
        return placement, attempt.policy


def _rank(attempt: Attempt) -> tuple[int, int]:
    """Among equal depths, qubits that finish sooner leave more room to improve."""
    machine = attempt.machine
    return attempt.rank[0], sum(machine.free_at[physical] for physical in machine.place)
