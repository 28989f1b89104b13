"""A formula as cases that exclude each other, since Qiskit loads only plain `if`s."""

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit
from qlnc_cirq._hardware.conditions import Formula, Joined, Not, joined, negated

Case = dict[Digit, int]  # it applies when each of these digits has its value

_MOST_SPLITS = 4096  # a parity of twelve bits, whose 2,048 cases are more than a chip would run


def cases_of(formula: Formula) -> list[Case]:
    """Exactly one case applies when the formula is true, and none otherwise."""
    cases, splits = [], 0
    waiting: list[tuple[Case, Formula]] = [({}, formula)]
    while waiting:
        case, rest = waiting.pop()
        if rest is True:
            cases.append(case)
        elif rest is not False:
            if (splits := splits + 1) > _MOST_SPLITS:
                raise QLNCError(
                    "A condition has too many cases to write as plain ifs. Use to_qiskit or "
                    "to_cirq_json, or a simpler condition."
                )
            digit = _first_digit(rest)
            waiting += [(case | {digit: bit}, _given(rest, digit, bit)) for bit in (1, 0)]
    return cases


def _first_digit(formula: Formula) -> Digit:
    while isinstance(formula, Not | Joined):
        formula = formula.part if isinstance(formula, Not) else formula.parts[0]
    assert isinstance(formula, Digit)
    return formula


def _given(formula: Formula, digit: Digit, bit: int) -> Formula:
    if isinstance(formula, Not):
        return negated(_given(formula.part, digit, bit))
    if isinstance(formula, Joined):
        return joined(formula.connective, [_given(part, digit, bit) for part in formula.parts])
    return bool(bit) if formula == digit else formula
