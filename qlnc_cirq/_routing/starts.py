"""The chains that a search begins with: each form, with and without measuring, in many places."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from qlnc_cirq._routing.chains import Chain
from qlnc_cirq._routing.encoding import encode
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction
from qlnc_cirq._routing.job import SECONDS_TO_FINISH_A_STEP, Job
from qlnc_cirq._routing.passes.records import LINK, LOOP, Workspace
from qlnc_cirq._routing.placement import Placer, Start
from qlnc_cirq._routing.policies import STRIP_POLICIES, first_policies

_STARTS = 32  # annealed placements, shared among the forms
_POLICIES_TRIED = 3  # at the least, for each form
_STEPS_A_MEASURED_GATE = 6  # in a long circuit, where most gates join distant qubits


def chain_builders(
    job: Job, forms: Sequence[Sequence[Instruction]], area: Area, is_late: Callable[[], bool]
) -> Iterator[Callable[[], Chain]]:
    """Each may run in any thread. The first is sure to give a plan."""
    settings, width = job.settings, len(job.qubits)
    position = {number: index for index, number in enumerate(area.numbers)}
    fixed = None if job.fixed is None else Start([position[site] for site in job.fixed])

    @cache
    def template(form: int) -> Workspace:
        one_round = not settings.feed_forward
        return encode(forms[form], width, area, movable=fixed is None, one_round=one_round)

    @cache
    def placer(form: int) -> Placer:
        return Placer(forms[form], width, area)

    def builder(form: int, measures: bool, turn: int, start: Start | None) -> Callable[[], Chain]:
        blank = template(form)  # here, so that no two threads encode it

        def build() -> Chain:
            chooser = random.Random(f"{settings.seed} {form} {measures} {turn}")
            place = start or fixed or placer(form).annealed(chooser, with_relays=measures)
            policies = first_policies(settings.objective, measures=measures)
            policy = policies[turn % len(policies)]
            return Chain(form, blank, policy, place, chooser.getrandbits(40))

        return build

    yield builder(0, False, 0, fixed or Start(placer(0).packed()))
    kinds = [
        (form, measures)
        for form in range(len(forms))
        for measures in (False, True)
        if not is_late() and (not measures or _may_measure(job, template(form)))
    ]
    for form, measures in kinds if fixed is None else ():
        if not is_late():
            for start in placer(form).embedded(settings.seed, with_relays=measures):
                for turn in range(_POLICIES_TRIED if measures else 1):
                    yield builder(form, measures, turn, start)
    seeds = random.Random(settings.seed)
    for form in range(len(forms)) if fixed is None else ():
        for start in () if is_late() else placer(form).strips(settings.seed):
            for policy in STRIP_POLICIES:
                yield partial(Chain, form, template(form), policy, start, seeds.getrandbits(40))
    count = _STARTS if fixed is None else _STARTS // 2
    for turn in range(count):
        for form, measures in kinds:
            turns = count // len(kinds)
            if settings.objective == "fidelity":  # measuring seldom pays, so few starts try it
                turns = 0 if measures else count // len(forms)
            if turn < max(turns, _POLICIES_TRIED) and not is_late():
                yield builder(form, measures, turn, None)


def _may_measure(job: Job, w: Workspace) -> bool:
    settings, kinds = job.settings, w.gates["kind"]
    folds = settings.may_fold and w.gates["foldable"][kinds == LINK].any()
    folds = folds and LOOP not in kinds  # its SWAPs would meet other qubits' frames
    extra = SECONDS_TO_FINISH_A_STEP * _STEPS_A_MEASURED_GATE * len(kinds)
    possible = (settings.feed_forward or folds) and len(w.sites) > len(w.qubits)
    return bool(possible) and job.clock.allows(extra - job.clock.reserve)
