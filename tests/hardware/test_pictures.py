import cirq

import qlnc_cirq as qlnc


def legend_of(picture):
    return " ".join(text.get_text() for text in picture.legends[0].texts)


def test_the_legend_has_coded_relays_only_where_there_are_some(butterfly):
    assert "coded relay" in legend_of(butterfly.draw())
    assert "coded relay" not in legend_of(qlnc.distribute("butterfly", [[1, 2]]).draw())


def test_a_loop_is_drawn_as_its_gates():
    a, b = cirq.LineQubit.range(2)
    until = cirq.KeyCondition(cirq.MeasurementKey("k"))
    body = cirq.FrozenCircuit(
        cirq.CZ(a, b) ** 0.3, cirq.measure(a, key="j"), cirq.CZ(a, b), cirq.measure(b, key="k")
    )
    routed = qlnc.route(cirq.Circuit(cirq.CircuitOperation(body, repeat_until=until)), "grid:1x2")
    assert "up to 2" in legend_of(routed.draw())
