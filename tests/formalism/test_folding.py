import cirq
import pytest

import qlnc_cirq as qlnc
from qlnc_cirq._formalism.folding import Fold, fold_tag, unfolded

A, B, C, D = cirq.LineQubit.range(4)


def test_unfolding_corrects_each_bit_by_the_parity_of_its_flips():
    tag = fold_tag(Fold("user", (("c", "d"), ())))
    circuit = cirq.Circuit(
        cirq.H.on_each(C, D),
        cirq.CNOT(C, A),
        cirq.CNOT(D, A),
        cirq.Moment(
            cirq.measure(A, B, key="raw", invert_mask=(False, True)).with_tags(tag, "kept"),
            cirq.measure(C, key="c"),
            cirq.measure(D, key="d"),
        ),
    )
    plain = unfolded(circuit)
    results = cirq.Simulator(seed=0).run(plain, repetitions=20).measurements
    assert results.keys() == {"user", "c", "d"}
    assert results["user"].tolist() == [[0, 1]] * 20
    assert plain[-1].operations[0].tags == ("kept",)
    assert unfolded(plain) == plain


def test_a_fold_of_the_wrong_width_is_refused():
    with pytest.raises(qlnc.QLNCError, match="2 qubits"):
        unfolded(cirq.Circuit(cirq.measure(A).with_tags(fold_tag(Fold("m", ((), ()))))))


def test_a_damaged_fold_is_refused():
    with pytest.raises(qlnc.QLNCError, match="damaged"):
        unfolded(cirq.Circuit(cirq.measure(A).with_tags(fold_tag(Fold("m", ((),)))[:-1])))
