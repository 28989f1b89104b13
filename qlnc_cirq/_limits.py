"""Stated limits on input, each far above real use, and checks on numeric options."""

import math
from contextlib import suppress
from contextvars import ContextVar
from numbers import Integral, Real

from qlnc_cirq._errors import QLNCError, brief

MAX_QUBITS = 100_000
MAX_COUPLERS = 500_000
MAX_FILE_BYTES = 32 * 2**20
MAX_NESTING = 64
MAX_CIRCUIT_WIDTH = 10_000  # in a file: Cirq builds a moment in quadratic time
MAX_OPERATIONS = 1_000_000
MAX_DIMENSION = 251
MAX_SHOTS = 10_000_000
MAX_SEED = 2**32 - 1
# Set by a command that has read files, for the clock of its search. To pass a smaller `time_limit`
# instead would shrink the search's budget of work, and so change the circuit that a seed gives.
SECONDS_SPENT_READING = ContextVar("seconds spent reading", default=0.0)


def check_limit(what: str, count: int, limit: int) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**30 else "over 10^30"
        raise QLNCError(f"Too many {what}: {shown}, where the limit is {limit:,}. Use fewer.")


def check_integer(name: str, value: object, least: int, most: int = 2**63 - 1) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise QLNCError(
            f"{name} must be a whole number from {least} to {most}, not {brief(value)}."
        )
    return int(value)


def check_number(name: str, value: object, most: float = math.inf) -> float:
    """`value` as a float from 0 to `most`."""
    if not isinstance(value, bool) and isinstance(value, Real):
        with suppress(OverflowError):
            if 0 <= float(value) <= most:
                return float(value)
    span = "0 or more" if most == math.inf else f"from 0 to {most:g}"
    raise QLNCError(f"{name} must be a number, {span}, not {brief(value)}.")


def check_dimension(dimension: object) -> int:
    size = check_integer("The qudit dimension", dimension, 2, MAX_DIMENSION)
    if any(size % factor == 0 for factor in range(2, size)):
        raise QLNCError(
            f"The qudit dimension {size} is composite, and linear codes need a field. "
            "Use a prime, such as 2, 3 or 5."
        )
    return size
