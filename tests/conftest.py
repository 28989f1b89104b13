import pytest
from oracles import BUTTERFLY_PAIRS, WILLOW_PAIRS

import qlnc_cirq as qlnc
from qlnc_cirq._cli.app import main


@pytest.fixture(scope="session")
def butterfly():
    return qlnc.distribute("butterfly", BUTTERFLY_PAIRS, method="code")


@pytest.fixture(scope="session")
def willow():
    return qlnc.distribute("willow_pink", WILLOW_PAIRS, method="code", time_limit=120)


@pytest.fixture
def qlnc_command(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder. Returns its exit code, output and error text."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
