"""`compare`: our circuit beside the baselines, every one built and verified."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from qlnc_cirq._devices.groups import GroupsLike, describe_task, listed
from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.checking import share_to_keep
from qlnc_cirq._distribution.distribute import distribute, result_of, with_checks
from qlnc_cirq._distribution.objectives import OBJECTIVES
from qlnc_cirq._distribution.problem import Problem, pose
from qlnc_cirq._distribution.result import Result
from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._hardware.estimates.estimate import Estimate
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._limits import MAX_SEED, check_integer, check_number
from qlnc_cirq._reports import tables
from qlnc_cirq._reports.baselines import distribution as baselines
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.portfolio import METHODS
from qlnc_cirq._search.workers import worker_count

if TYPE_CHECKING:
    from qlnc_cirq._pictures.picture import Picture

_ROUTERS = ("route_cqc", "sabre")
USUAL_ROWS = ("auto", "swapping", "unitary", *_ROUTERS)
_LEAST_ROUTER_SECONDS = 10.0  # a SWAP router has no early answer to give under a short limit
FIGURES = {
    "moments": "Moments",
    "cnot_layers": "CNOT layers",
    "cnots": "CNOTs",
    "measurement_rounds": "Meas. rounds",
    "qubits": "Qubits",
    "duration_ns": "Duration, ns",
    "fidelity": "Mean fidelity",
    "compile_time": "Compile, s",
}
CHECK_FIGURES = {"share_kept": "Shots kept", "fidelity_with_wait": "With wait"}
_CHECKED = "+checks"  # ends the name of a row with checks
_OURS = ("auto", "code")  # the other rows are baselines


@dataclass(frozen=True)
class ComparisonRow:
    """One method's circuit and its estimate. If it has no `result`, `note` says why.

    In a comparison with checks, `estimate_with_wait` also counts the wait through their readout.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> row = qlnc.compare("butterfly", [[1, 6], [3, 4]], rows=["code"])["code"]
        >>> len(row.result.circuit), len(row.estimate.fidelities)
        (7, 2)
    """

    name: str
    result: Result | None
    estimate: Estimate | None
    note: str = ""
    estimate_with_wait: Estimate | None = None


@dataclass(frozen=True)
class Comparison:
    """Rows in order, also found by name. It prints as a table, in a notebook too.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> table = qlnc.compare("butterfly", [[1, 6], [3, 4]], rows=["code", "route_cqc"])
        >>> [(row.name, row.result.cost.measurement_rounds) for row in table]
        [('code', 1), ('route_cqc', 0)]
    """

    rows: tuple[ComparisonRow, ...]
    title: str
    noise: NoiseModel | None

    def __iter__(self) -> Iterator[ComparisonRow]:
        return iter(self.rows)

    def __getitem__(self, name: str) -> ComparisonRow:
        names = [row.name for row in self.rows]
        return self.rows[names.index(choose("row", name, names))]

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dictionary for each row, for JSON or pandas. A missing figure is None.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> (record,) = qlnc.compare("butterfly", [[1, 2]], rows=["unitary"]).to_records()
            >>> record["name"], record["cnots"]
            ('unitary', 1)
        """
        figures = _figures(self)
        return [_record(row, figures) for row in self.rows]

    def draw(self) -> "Picture":
        """Bars of depth, CNOT count, duration and infidelity, and of any shots discarded.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> picture = qlnc.compare("butterfly", [[1, 6]], rows=["unitary"]).draw()
            >>> [panel.get_title("left") for panel in picture.axes]
            ['Depth, moments', 'CNOTs', 'Duration, ns', 'Mean infidelity']
        """
        from qlnc_cirq._reports.charts import draw_comparison

        return draw_comparison(
            self.to_records(), self.title, self.noise.name if self.noise else None
        )

    def __str__(self) -> str:
        return tables.as_text(table_of(self))

    def _repr_html_(self) -> str:
        return tables.as_html(table_of(self))


def compare(
    device: DeviceLike,
    groups: GroupsLike,
    *,
    rows: Iterable[str] | None = None,
    objective: str = "depth",
    time_limit: float = 10.0,
    seed: int = 0,
    avoid: Iterable[Any] = (),
    noise: NoiseModel | None = None,
    progress: Callable[[str], None] | None = None,
    max_rounds: int | None = None,
    workers: int | None = None,
    detect_errors: bool = False,
    min_share_kept: float | None = None,
) -> Comparison:
    """Compiles one task with several methods, and estimates each circuit under `noise`.

    Args:
        rows: Any methods of `distribute`, "route_cqc" and "sabre". By default "auto",
            "swapping", "unitary", "route_cqc" and "sabre" (with Qiskit).
        objective: For the "auto" and "code" rows. The others are baselines, and seek depth.
        time_limit: For each row, though a SWAP router gets 10 s at least. One that cannot
            finish is skipped, with a note.
        detect_errors: Follow each row by one with checks, such as "sabre+checks". A baseline keeps
            its gates, and gets the same readouts and loops as ours.

    The other arguments are those of `distribute`.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> comparison = qlnc.compare("grid:1x9", [[(0, 0), (0, 8)]], rows=["auto", "unitary"])
        >>> [len(row.result.circuit) for row in comparison]
        [6, 8]
    """
    problem = pose(device, groups, avoid, max_rounds)
    share = share_to_keep(problem, detect_errors, min_share_kept)
    threads = worker_count(workers)
    asked = USUAL_ROWS if rows is None else listed(rows, "rows")
    names = dict.fromkeys(choose("row", name, [*METHODS, *_ROUTERS]) for name in asked)
    if not names:
        raise QLNCError("rows is empty. Name at least one method.")
    objective = choose("objective", objective, OBJECTIVES)
    check_number("time_limit", time_limit)
    check_integer("seed", seed, 0, MAX_SEED)
    rates = model = None
    if problem.device.dimension == 2:
        model = noise_for(problem.device, noise)
        rates = Rates(model, problem.device)

    built: dict[str, ComparisonRow] = {}

    def build(name: str) -> Result:
        if progress is not None:
            progress(f"{name}: compiling")
        method = name.removesuffix(_CHECKED)
        if method != name and method not in _OURS:
            assert rates is not None and share is not None
            if (plain := built[method].result) is None:
                raise QLNCError(f"Skipped, since {method} gave no circuit.")
            return with_checks(plain, problem, objective, rates, share, Clock(time_limit))
        if name in _ROUTERS:
            return _by_swap_router(problem, name, seed, max(time_limit, _LEAST_ROUTER_SECONDS))
        return distribute(
            problem.device,
            problem.groups,
            method=method,
            objective=objective if method in _OURS else "depth",
            time_limit=time_limit,
            seed=seed,
            avoid=problem.avoid,
            noise=model,
            progress=progress and (lambda line: progress(f"{name}: {line}")),
            max_rounds=max_rounds,
            workers=threads,
            detect_errors=method != name,
            min_share_kept=share if method != name else None,
        )

    endings = ("", _CHECKED) if detect_errors else ("",)
    for name in (method + ending for method in names for ending in endings):
        try:
            result = build(name)
        except QLNCError as error:
            built[name] = ComparisonRow(name, None, None, str(error))
            continue
        estimate = result.estimate(model, seed=seed) if model else None
        with_wait = estimate if detect_errors else None
        if result.checks:
            with_wait = result.estimate(model, count_wait=True, seed=seed)
        built[name] = ComparisonRow(name, result, estimate, remarks(result), with_wait)
    return Comparison(tuple(built.values()), describe_task(problem.groups, problem.device), model)


def remarks(result: Result) -> str:
    notes = ["The search was cut short, so another run may differ."] * result.cut_short
    if paper := result.paper:
        figures = [f"{paper.steps} of the paper's steps"]
        figures += [f"bound {paper.bound}"] * (paper.bound is not None)
        figures += [f"χ = {paper.chi}, δ = {paper.delta}"] * (paper.chi is not None)
        notes.append(f"{', '.join(figures)}.")
    return " ".join(notes)


def table_of(comparison: Comparison) -> tables.Table:
    records, figures = comparison.to_records(), _figures(comparison)
    cells = [
        [tables.row_label(r), *(tables.figure(key, r[key]) for key in figures)] for r in records
    ]
    notes = [f"{row.name}: {row.note}" for row in comparison if row.note]
    if comparison.noise is not None:
        notes.append(f"Duration and fidelity are estimates under {comparison.noise.name}.")
    if "share_kept" in figures:
        notes.append(
            "Fidelity is among the shots that a group keeps, with the members read beside the "
            "checks. 'With wait' has them wait through that readout."
        )
    return tables.Table(comparison.title, ["Method", *figures.values()], cells, notes)


def _figures(comparison: Comparison) -> dict[str, str]:
    """Those of checks follow the fidelity, and only in a comparison that has checks."""
    if not any(row.name.endswith(_CHECKED) for row in comparison):
        return FIGURES
    *first, last = FIGURES.items()
    return dict([*first, *CHECK_FIGURES.items(), last])


def _by_swap_router(problem: Problem, name: str, seed: int, seconds: float) -> Result:
    if name == "sabre":
        baselines.import_qiskit()
    clock = Clock(seconds)
    try:
        if name == "sabre":
            program = baselines.sabre(problem, seed, clock)
        else:
            program = baselines.route_cqc(problem, clock)
    except OutOfTime:
        raise QLNCError(
            f"Skipped: it needs more than {seconds:g} s on this task. Raise time_limit to run it."
        ) from None
    return result_of(problem, name, program, clock)


def _record(row: ComparisonRow, figures: Iterable[str]) -> dict[str, Any]:
    record: dict[str, Any] = {"name": row.name, "method": None, **dict.fromkeys(figures)}
    if result := row.result:
        record |= asdict(result.cost) | {
            "method": result.method,
            "compile_time": result.compile_time,
        }
    if estimate := row.estimate:
        record |= {"duration_ns": estimate.duration_ns, "fidelity": estimate.mean_fidelity}
        if waited := row.estimate_with_wait:
            record["share_kept"] = estimate.mean_share_kept
            record["fidelity_with_wait"] = waited.mean_fidelity
    return record | {"note": row.note}
