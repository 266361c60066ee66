import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli
from tests.experiment.stand_ins import decays_rightly


@pytest.mark.parametrize(
    ("verb", "series"), [("run --qubits 2 --repeats 2", 1), ("survey --qubits 0 1", 2)]
)
def test_submit_leave_and_fetch(cloud, capsys, verb, series):
    cloud.polls["paid-0"] = ["QUEUED"]
    options = "--delays 2e-5 5e-5 --shots 400 --alpha 0.05 --output new.json --no-wait ibm_any"
    assert cli.main(f"{verb} {options}".split()) == 0
    command = capsys.readouterr().out
    assert command == "tdmarkov fetch paid-0 paid-1 --alpha 0.05 --output new.json\n"
    assert cloud.polls["paid-0"] == ["QUEUED"]

    assert cli.main(command.split()[1:]) == 0
    assert capsys.readouterr().out
    assert [decays_rightly(each) for each in tdm.load_all("new.json")] == [True] * series
    assert len(cloud.requests) == 2
