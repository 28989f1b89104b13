"""`distribute`, and its relatives for codes that a user holds."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.groups import GroupsLike
from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._distribution.checking import (
    Answer,
    check_search,
    draft_of_circuit,
    settled,
    share_to_keep,
)
from qlnc_cirq._distribution.emit import check_key_prefix, emit
from qlnc_cirq._distribution.lower_bound import lower_bound
from qlnc_cirq._distribution.objectives import OBJECTIVES, ObjectiveSearch
from qlnc_cirq._distribution.problem import Problem, pose
from qlnc_cirq._distribution.result import Result
from qlnc_cirq._distribution.user_codes import CODE_METHODS, program_for_code
from qlnc_cirq._errors import (
    NoCodeError,
    QLNCError,
    SearchInterrupted,
    SearchTimeoutError,
    brief,
    choose,
)
from qlnc_cirq._formalism.network_code import NetworkCode
from qlnc_cirq._formalism.program import Program
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._limits import MAX_SEED, check_integer, check_number
from qlnc_cirq._proof.verify import verify
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.codes.model import Family
from qlnc_cirq._search.codes.stages import classical_code
from qlnc_cirq._search.paper import PaperDepth
from qlnc_cirq._search.portfolio import METHODS
from qlnc_cirq._search.schedule import schedule
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.workers import worker_count


def distribute(
    device: DeviceLike,
    groups: GroupsLike,
    *,
    method: str = "auto",
    objective: str = "depth",
    time_limit: float = 10.0,
    seed: int = 0,
    avoid: Iterable[Any] = (),
    noise: NoiseModel | None = None,
    key_prefix: str = "",
    progress: Callable[[str], None] | None = None,
    max_rounds: int | None = None,
    workers: int | None = None,
    detect_errors: bool = False,
    min_share_kept: float | None = None,
) -> Result:
    """Compiles a circuit that entangles every group at once, and verifies it.

    Args:
        device: Anything that `load_device` takes.
        groups: Lists of qubits. Two make a Bell pair, and more a GHZ state.
        method: "auto" tries all that are promising, and always answers. The others are "code"
            (CP-SAT codes), "swapping", "unitary", "exact", and the paper's "paper" (Theorem 4),
            "in_order" and "chains".
        objective: "depth", or "duration" or "fidelity" under `noise`.
        time_limit: Seconds after which the best circuit so far is returned. A limit above
            the default also buys more search, where there is room to gain.
        seed: The same seed and limit give the same circuit, unless `result.cut_short`.
        avoid: Qubits that the circuit must not touch.
        noise: By default the chip's median calibration, or else `NoiseModel()`.
        key_prefix: Starts each measurement key, so that two results can be joined.
        progress: Called with a line of text at each stage of the search.
        max_rounds: The most moments that may hold a measurement. With 1, no measured qubit is
            used again, which Google's chips require. With 0, nothing is measured.
        workers: Threads to search with; by default one for each core, up to 4. The circuit
            does not depend on it.
        detect_errors: Also measure checks, so that each group can discard the shots in which an
            error showed. The search then counts only the errors that they miss. See
            `Result.checks`.
        min_share_kept: The least share of its shots that each group must keep under `noise`.
            By default 0.5.

    Raises:
        NoCodeError: `method` is proved to have no answer.
        SearchTimeoutError: `method` found none in time.
        SearchInterrupted: On Ctrl-C. It carries the best result so far.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> result = qlnc.distribute("grid:1x9", [[(0, 0), (0, 8)]], max_rounds=1)
        >>> result.cost.moments, result.cost.measurement_rounds, result.lower_bound.shallowest
        (6, 1, True)
        >>> result = qlnc.distribute(
        ...     "grid:1x5", [[(0, 0), (0, 4)]], objective="fidelity", detect_errors=True
        ... )
        >>> result.checks, result.guards
        ((('m0',), ('m1',), ('m2',)), ((0, 1, 2),))
    """
    clock = _clock(time_limit, seed)
    method = choose("method", method, list(METHODS))
    objective = choose("objective", objective, OBJECTIVES)
    check_key_prefix(key_prefix)
    if progress is not None and not callable(progress):
        raise QLNCError(f"progress must be a function, such as print, not {brief(progress)}.")
    threads = worker_count(workers)
    problem = pose(device, groups, avoid, max_rounds)
    share = share_to_keep(problem, detect_errors, min_share_kept)
    search = ObjectiveSearch(problem, objective, noise, int(seed), clock, progress, threads, share)
    interruption = None
    try:
        search.run(method)
    except KeyboardInterrupt as stop:
        interruption = stop
    if (answer := search.answer()) is None:
        raise interruption or _failure(search.states[-1], f"method={method!r}", search.cut_short)
    proved = max((state.least_one_round_layers for state in search.states), default=1)
    cut_short = search.cut_short or interruption is not None
    result = _finish(problem, answer, clock, key_prefix, proved, cut_short)
    if interruption is not None:
        raise SearchInterrupted(result)
    return result


def find_code(
    device: DeviceLike,
    groups: GroupsLike,
    *,
    receivers_may_send: bool = False,
    time_limit: float = 10.0,
    seed: int = 0,
    avoid: Iterable[Any] = (),
) -> NetworkCode:
    """Finds a classical linear network code with CP-SAT, under any choice of transmitters.

    Each coupler carries one message at most, and each node broadcasts one. As in Theorem 4, a
    receiver passes nothing on, unless `receivers_may_send`. Raises `NoCodeError` if it is proved
    that there is no such code, and `SearchTimeoutError` if time runs out.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> code = qlnc.find_code("butterfly", [[1, 6], [3, 4]])
        >>> len(code.edges), bool(code.check())
        (7, True)
    """
    clock = _clock(time_limit, seed)
    problem = pose(device, groups, avoid)
    state = SearchState(problem.network, problem.task, int(seed), clock)
    code = None
    with suppress(OutOfTime):
        code = classical_code(state, Family.CLASSICAL if receivers_may_send else Family.STRICT)
    if code is None:
        raise _failure(state, "find_code", timed_out=True)
    qubits = problem.device.qubits
    edges = [(qubits[a], qubits[b], weight) for (a, b), weight in code.weights.items()]
    fed = {receiver for _, receiver, _ in edges}
    ordered = [sorted(group, key=fed.__contains__) for group in problem.groups]
    return NetworkCode(edges, ordered, problem.device.dimension)


def compile_code(
    code: NetworkCode,
    device: DeviceLike | None = None,
    *,
    method: str = "code",
    key_prefix: str = "",
) -> Result:
    """Compiles a network code, with no search for another.

    Args:
        code: Its nodes name qubits, in any way that a group can.
        device: By default the code's own graph. An edge that is not a coupler becomes a
            measurement and conditioned X gates (Theorem 5), if that collapses no group.
        method: "code" for the fewest CNOT layers, "paper" for Theorem 4, or "in_order" for
            section 3.1 and Corollary 6.
        key_prefix: As for `distribute`.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> edges = [(1, 2), (3, 2), (2, 5), (5, 4), (5, 6), (1, 4), (3, 6)]
        >>> qlnc.compile_code(qlnc.NetworkCode(edges, groups=[[1, 6], [3, 4]])).cost.cnots
        7
    """
    if not isinstance(code, NetworkCode):
        raise QLNCError(f"compile_code takes a NetworkCode, not {brief(code)}.")
    clock, method = Clock(0), choose("method", method, CODE_METHODS)
    check_key_prefix(key_prefix)
    problem, program, paper = program_for_code(code, device, method)
    return result_of(problem, method, program, clock, key_prefix=key_prefix, paper=paper)


def result_of(
    problem: Problem,
    method: str,
    program: Program,
    clock: Clock,
    *,
    key_prefix: str = "",
    paper: PaperDepth | None = None,
) -> Result:
    answer = Answer(method, schedule(program, problem.task), paper)
    return _finish(problem, answer, clock, key_prefix, 1, cut_short=False)


def with_checks(
    result: Result, problem: Problem, objective: str, rates: Rates, share: float, clock: Clock
) -> Result:
    """The same gates, with their relays read and the loops that pay."""
    search, cut_short = check_search(problem, objective, rates, share, clock), result.cut_short
    search.consider(draft_of_circuit(result.circuit, problem), result.method, result.paper)
    try:
        search.improve(keep_gates=True)
    except OutOfTime:
        cut_short = True
    checked = _finish(problem, settled(search, problem, rates), clock, "", 1, cut_short)
    return replace(checked, compile_time=result.compile_time + checked.compile_time)


def _clock(time_limit: object, seed: object) -> Clock:
    check_integer("seed", seed, 0, MAX_SEED)
    return Clock(check_number("time_limit", time_limit))


@collector_paused()
def _finish(
    problem: Problem,
    answer: Answer,
    clock: Clock,
    key_prefix: str,
    least_one_round_layers: int,
    cut_short: bool,
) -> Result:
    circuit = emit(answer.schedule, problem.device.qubits, key_prefix)
    checks = answer.keyed_checks(key_prefix)
    verdict = verify(circuit, problem.groups, problem.device, checks=checks.keys)
    if not verdict or not circuit.all_qubits().isdisjoint(problem.avoid):
        raise AssertionError(f"A bug in qlnc-cirq: {answer.method} gave a wrong circuit. {verdict}")
    return Result(
        circuit=circuit,
        device=problem.device,
        groups=problem.groups,
        avoid=problem.avoid,
        method=answer.method,
        lower_bound=lower_bound(problem, answer.schedule, least_one_round_layers),
        compile_time=clock.elapsed,
        cut_short=cut_short,
        paper=answer.paper,
        checks=checks.keys,
        guards=checks.guards,
    )


def _failure(state: SearchState, searcher: str, timed_out: bool) -> QLNCError:
    fix = "distribute with method='auto', which always gives a circuit."
    if state.impossible:
        return NoCodeError(f"No code found by {searcher}: {state.impossible}. Instead, {fix}")
    if state.broke_max_rounds or (state.max_rounds is not None and not timed_out):
        return QLNCError(
            f"No circuit within max_rounds={state.max_rounds} was found by {searcher}, though one "
            f"may exist. Raise max_rounds, or {fix}"
        )
    if timed_out:
        return SearchTimeoutError(
            f"No code found by {searcher} within the time limit of {state.clock.limit:g} s, "
            f"which proves nothing. Raise time_limit, or {fix}"
        )
    return QLNCError(f"No circuit found by {searcher}, though one may exist. Instead, {fix}")
