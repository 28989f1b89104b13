import json
from pathlib import Path

import pytest

import qlnc_cirq as qlnc

PAIR = ("-d", "line.txt", "-g", "0 1")
LOOP = "bit c; while (!c) { h $0; c = measure $0; } x $0; h $0; cx $0, $1;"


@pytest.fixture(autouse=True)
def devices(qlnc_command):
    Path("line.txt").write_text("0 1\n1 2\n")
    Path("named.txt").write_text("west hub\nhub east\n")


@pytest.mark.parametrize(
    ("text", "code", "opening"),
    [
        ("H 0\nCX 0 1\n", 0, "Right."),
        ("H 0 1\nCZ 0 1\nH 1\n", 0, "Right."),
        ("H 0\nCX 0 1\nZ 0\n", 1, "Wrong."),
        ("H 0\nCX 0 2 2 1 1 2\n", 1, "Wrong."),
        ("OPENQASM 3; h $0; barrier $0, $2; cx $0, $1;", 0, "Right."),
        ("qreg q[2]; h q[0]; barrier q; cx q[0], q[1];", 0, "Right."),
        ("qubit[2] q; h q[0]; cx q[0], q[1]; t q;", 1, "Wrong."),
        (LOOP, 5, "Cannot judge"),
    ],
)
def test_three_answers(qlnc_command, text, code, opening):
    Path("circuit").write_text(text)
    exit_code, out, _ = qlnc_command("verify", "circuit", *PAIR)
    assert (exit_code, out[: len(opening)], out.count(opening)) == (code, opening, 1)
    answer = json.loads(qlnc_command("verify", "circuit", *PAIR, "--json")[1])
    assert (answer["ok"], answer["decided"]) == (code == 0, code != 5)


@pytest.mark.parametrize(("device", "group"), [("grid:3x3", "0,1 2,2"), ("named.txt", "west east")])
def test_our_own_stim_export(qlnc_command, device, group):
    task = ("-d", device, "-g", group)
    assert qlnc_command("distribute", *task, "--method", "code", "-o", "c.stim")[0] == 0
    assert qlnc_command("verify", "c.stim", *task)[0] == 0


def test_a_stored_results_checks_are_proved_too(qlnc_command):
    result = qlnc.distribute("grid:1x5", [[(0, 0), (0, 4)]], method="unitary", detect_errors=True)
    result.save("r.json")
    assert result.checks
    assert qlnc_command("verify", "r.json")[0] == 0
    document = json.loads(Path("r.json").read_text())
    Path("r.json").write_text(json.dumps(document | {"checks": [["never measured"]]}))
    assert qlnc_command("verify", "r.json")[0] == 1


def test_numbered_wires_are_not_guessed_on_named_qubits(qlnc_command):
    Path("c.stim").write_text("H 0\nCX 0 1\n")
    code, _, error = qlnc_command("verify", "c.stim", "-d", "named.txt", "-g", "west hub")
    assert (code, "does not say which" in error) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("verify", "c.qasm"), ".route.json"),
        (("distribute", "c.qasm"), "'qlnc route'"),
        (("route", "task.json", "-d", "line.txt"), "'qlnc distribute'"),
    ],
)
def test_a_file_for_another_command_is_sent_there(qlnc_command, arguments, words):
    Path("c.qasm").write_text("OPENQASM 2.0;\nqreg q[1];")
    Path("task.json").write_text('{"device": "line.txt", "groups": [[0, 2]]}')
    code, _, error = qlnc_command(*arguments)
    assert code == 2 and words in error
