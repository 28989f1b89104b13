import pytest
import stim

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.distribute import result_of
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._formalism.program import Add, Measure, Plus
from qlnc_cirq._search.clock import Clock


def relays_end_in_basis_states(result):
    simulator = stim.TableauSimulator(seed=0)
    simulator.do(result.to_stim())
    members = set().union(*result.groups)
    qubits = sorted(result.circuit.all_qubits())
    return all(simulator.peek_z(n) for n, qubit in enumerate(qubits) if qubit not in members)


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(("spare", "rounds"), [([], 0), ([Plus(2)], 1)])
def test_an_unread_measurement_stays_only_if_its_qubit_needs_it(basis, spare, rounds):
    pair = [Plus(0), Add(0, 1)]
    program = [*pair, *spare, Add(2, 3), Measure(2, basis), Measure(3, basis)]
    result = result_of(pose("grid:1x4", [[(0, 0), (0, 1)]]), "exact", program, Clock(0))
    assert result.cost.measurement_rounds == rounds
    assert relays_end_in_basis_states(result)


@pytest.mark.parametrize("seed", range(12))
def test_exact_search_leaves_its_relays_in_basis_states(seed):
    groups = qlnc.random_groups("grid:3x4", 2, seed=seed)
    assert relays_end_in_basis_states(qlnc.distribute("grid:3x4", groups, method="exact"))
