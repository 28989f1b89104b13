"""Finds a code that delivers any sums of the data at once, in a few layers and one round.

1. CP-SAT solves one small patch after another, since its running times have a long tail.
2. It solves windows of the code again for fewer CNOTs.
3. A task that is too tangled for it gets a crossbar, where a square grid has room for one.
"""

import random
from collections.abc import Collection, Iterable, Set
from contextlib import suppress
from itertools import islice

from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.parities import patches
from qlnc_cirq._search.parities.crossbar import crossbar_code
from qlnc_cirq._search.parities.matrices import transposed
from qlnc_cirq._search.parities.model import Ground, ParityModel
from qlnc_cirq._search.parities.task import ParityCode, ParityTask
from qlnc_cirq._search.parities.wiring import Wiring, in_fewest_layers
from qlnc_cirq._search.sat import Undecided

__all__ = ["ParityCode", "ParityTask", "find_parity_code"]

# A task's tangle is its loops times its sites. Limits and counts are for an effort of 1.
_MOST_TANGLE = 100  # past it, hardly one attempt in ten succeeds
_MOST_SHALLOW_TANGLE = 50  # the same limit, with three CNOTs on a qubit
_REACH_EXPONENT = 0.2  # thirty times the effort doubles those limits
_LARGEST_MODEL = 5000  # flows times arcs; one attempt then takes about half a second
_QUBITS_PER_SITE, _QUBITS_PER_LOOP, _SPARE_QUBITS = 3, 2.5, 7  # fit the quickest patches on grids
_SPARSE_CHIP_FACTOR = 2.5  # heavy-hex has that many qubits for each branching
_GROWTH = 1.3  # of a patch that is proved too small
_SHALLOW_EFFORT, _DEEP_EFFORT = 0.1, 0.25  # CP-SAT's deterministic seconds for one attempt
_DEEP_ATTEMPTS = 5  # past that effort, a new start beats a longer search
_PROOFS_PER_ATTEMPT = 4  # a proof that a patch has no code comes that much sooner
_WINDOWS, _WINDOW_QUBITS, _WINDOW_EFFORT = 4, 22, 0.015  # together, about as long as finding a code
_RESTARTS = {"default_restart_algorithms": "LUBY_RESTART", "restart_period": 10}  # 1.5 times faster


def find_parity_code(
    network: Network,
    free: Collection[int],
    task: ParityTask,
    *,
    seed: int,
    clock: Clock,
    effort: float = 1.0,
) -> ParityCode | None:
    """A code with its relays and chosen sites among `free`: in few layers, then with few CNOTs.

    None proves nothing. The work is in proportion to `effort`, and a seed repeats its answer.
    """
    room = set(free).difference(task.sites)
    if task.sites.count(None) > len(room):
        return None
    columns = transposed(task.sums, len(task.data_sites))
    data = [j for j, column in enumerate(columns) if column]
    sums = [i for i, mask in enumerate(task.sums) if mask]
    rows = transposed([columns[j] for j in data], len(task.sums))
    core = ParityTask(
        tuple(rows[i] for i in sums),
        tuple(task.data_sites[j] for j in data),
        tuple(task.sum_sites[i] for i in sums),
    )
    code: ParityCode | None = ParityCode((), (), (), frozenset(), (), ())
    if sums:
        code = _PatchSearch(network, room, core, seed, clock, effort).run()
        code = code or crossbar_code(network, room, core, clock)
    return code and _with_idle_sites(code, task, data, sums, room)


class _PatchSearch:
    def __init__(
        self,
        network: Network,
        free: Set[int],
        task: ParityTask,
        seed: int,
        clock: Clock,
        effort: float,
    ) -> None:
        self._network, self._free, self._task = network, free, task
        self._chooser, self._clock, self._effort = random.Random(seed), clock, effort

    def run(self) -> ParityCode | None:
        task = self._task
        if len(task.sites) ** 2 > _LARGEST_MODEL:
            return None
        loops = patches.count_loops(task)
        tangle = loops * len(task.sites) / self._effort**_REACH_EXPONENT
        if tangle > _MOST_TANGLE or len(self._free) < task.sites.count(None) + 2 * loops:
            return None
        backbone = patches.backbone(self._network, self._free, task)
        if backbone is None:
            return None
        size = (
            _QUBITS_PER_SITE * max(len(task.data_sites), len(task.sums))
            + _QUBITS_PER_LOOP * loops
            + _SPARE_QUBITS
        )
        widest = max(map(len, self._network.neighbours))
        if widest <= 3:
            size *= _SPARSE_CHIP_FACTOR
        size += len(backbone) - sum(site is not None for site in task.sites)
        shallow = _SHALLOW_EFFORT if loops > 1 else _DEEP_EFFORT  # trees nearly always fit
        plan = [(3, 1, shallow)] * (widest > 3 and tangle <= _MOST_SHALLOW_TANGLE)
        plan += [(min(widest, 4), _DEEP_ATTEMPTS, _DEEP_EFFORT)]
        plan += [(widest, 1, _DEEP_EFFORT)] * (widest > 4)
        for degree, attempts, each in plan:
            if code := self._search(backbone, size, degree, attempts * self._effort, each):
                return code
        return None

    def _search(
        self, backbone: list[int], size: float, degree: int, attempts: float, effort: float
    ) -> ParityCode | None:
        network, task, chooser = self._network, self._task, self._chooser
        by_sides = True
        while attempts > 0:
            start = backbone or [patches.open_centre(network, self._free, chooser)]
            patch = list(islice(patches.grow(network, self._free, start, chooser), round(size)))
            ground = patches.checkerboard(network, patch, task, chooser) if by_sides else None
            by_sides = ground is not None
            ground = ground or patches.any_directions(network, patch, task)
            if len(ground.arcs) * len(task.sites) > _LARGEST_MODEL * max(self._effort, 1):
                return None
            model = ParityModel(task.sums, ground, degree, self._clock)
            try:
                wiring = self._solve(model, effort * min(attempts, 1))
            except Undecided:
                attempts -= 1
                continue
            attempts -= 1 / _PROOFS_PER_ATTEMPT
            if wiring is not None:
                if code := in_fewest_layers(wiring, self._clock):
                    return self._minimise(code, wiring, ground, patch)
            elif len(patch) == round(size):
                size *= _GROWTH
            elif by_sides:
                by_sides = False
            else:
                return None
        return None

    def _solve(self, model: ParityModel, effort: float) -> Wiring | None:
        seed = self._chooser.getrandbits(31)
        solution = model.model.solve(seed=seed, effort=effort, **_RESTARTS)
        return None if solution is None else model.wiring(solution)

    def _minimise(
        self, code: ParityCode, wiring: Wiring, ground: Ground, patch: list[int]
    ) -> ParityCode:
        """Solves windows again for fewer arcs, each centred where the fewest have been."""
        visits = dict.fromkeys(patch, 0)
        for _ in range(round(_WINDOWS * self._effort * max(1, len(wiring.arcs) / 40))):
            if not wiring.relays:
                break
            used = sorted({qubit for arc in wiring.arcs for qubit in arc})
            self._chooser.shuffle(used)
            centre = min(used, key=visits.__getitem__)
            growing = patches.grow(self._network, visits.keys(), [centre], self._chooser)
            window = set(islice(growing, _WINDOW_QUBITS))
            for qubit in window:
                visits[qubit] += 1
            with suppress(Undecided):
                degree = max(wiring.degree, min(len(code.layers), 3))
                if smaller := self._solve(
                    self._window(wiring, ground, window, degree), _WINDOW_EFFORT
                ):
                    layered = in_fewest_layers(smaller, self._clock)
                    if layered and len(layered.layers) <= len(code.layers):
                        code, wiring = layered, smaller
                elif len(window) == len(patch):
                    break
        return code

    def _window(self, wiring: Wiring, ground: Ground, window: set[int], degree: int) -> ParityModel:
        def narrowed(choices: Iterable[Collection[int]], sites: Iterable[int]) -> list[list[int]]:
            return [
                [q for q in options if q in window] if site in window else [site]
                for options, site in zip(choices, sites, strict=True)
            ]

        inside = ground._replace(
            arcs=[arc for arc in ground.arcs if window.issuperset(arc)],
            data_choices=narrowed(ground.data_choices, wiring.data_sites),
            sum_choices=narrowed(ground.sum_choices, wiring.sum_sites),
        )
        fixed = [arc for arc in wiring.arcs if not window.issuperset(arc)]
        model = ParityModel(wiring.sums, inside, degree, self._clock, fixed)
        terms = [(model.used[arc], 1) for arc in inside.arcs]
        model.model.linear(terms, 0, len(wiring.arcs) - len(fixed) - 1)
        model.model.minimise(terms)
        return model


def _with_idle_sites(
    code: ParityCode, task: ParityTask, data: list[int], sums: list[int], room: set[int]
) -> ParityCode | None:
    """Widens a code for some of the data and sums. The others are idle, and may lie anywhere."""
    width = len(task.data_sites)
    active = [*data, *(width + i for i in sums)]
    placed = dict(zip(active, code.data_sites + code.sum_sites, strict=True))
    fixes = dict(zip(active, code.z_fixes + code.x_fixes, strict=True))
    spare = sorted(room.difference(*(arc for layer in code.layers for arc in layer)))
    sites = []
    for index, site in enumerate(task.sites):
        if site is None and index not in placed and not spare:
            return None
        sites.append(placed[index] if index in placed else spare.pop() if site is None else site)
    readers = tuple(fixes.get(index, ()) for index in range(len(sites)))
    return code._replace(
        data_sites=tuple(sites[:width]),
        sum_sites=tuple(sites[width:]),
        z_fixes=readers[:width],
        x_fixes=readers[width:],
    )
