import cirq
import sympy

from qlnc_cirq._formalism.gates import conditioned


def test_a_correction_has_the_condition_that_sympy_would_build():
    keys, qubit = ["m10", "m2", "a_1", "Z"], cirq.LineQubit(0)
    ours = conditioned(qubit, "X", dict.fromkeys(keys, 1))
    stock = cirq.X(qubit).with_classical_controls(sympy.Xor(*map(sympy.Symbol, keys)))
    assert ours == stock == cirq.read_json(json_text=cirq.to_json(ours))
    assert hash(ours) == hash(stock)
