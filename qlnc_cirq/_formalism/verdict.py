"""The answer of a check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """Truthy when all is proved. Otherwise `reason` names what is at fault.

    There is a third answer, "cannot judge": `decided` is False, and so is `ok`. The circuit may
    then be right or wrong, and `reason` names what the proof could not follow.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> a, b = cirq.LineQubit.range(2)
        >>> verdict = qlnc.verify(cirq.Circuit(cirq.H(a), cirq.H(b)), [[a, b]])
        >>> bool(verdict), verdict.decided
        (False, True)
    """

    ok: bool
    reason: str
    decided: bool = True

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.reason
