import pytest
from route_oracles import is_route, mutant, random_circuit, resynthesised, route_by_hand

from qlnc_cirq._proof.verify_route import verify_route


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_a_state_vector_on_routes_and_their_mutants(seed):
    circuit = random_circuit(seed, dynamic=seed % 2 == 0, length=10)
    routed, initial, final = route_by_hand(circuit, seed)
    routed = resynthesised(routed) if seed % 3 == 0 else routed
    assert verify_route(circuit, routed, initial, final)
    for number in range(3):
        changed, end = mutant(routed, final, 100 * seed + number)
        verdict = verify_route(circuit, changed, initial, end)
        assert verdict.decided
        assert verdict.ok == is_route(circuit, changed, initial, end)
