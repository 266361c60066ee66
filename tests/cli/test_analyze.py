import json

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli


def test_analyze(folder, capsys, constant_report):
    assert cli.main(["analyze", "counts.csv"]) == 0
    assert capsys.readouterr() == (f"{constant_report}\n", "")
    assert cli.main(["analyze", "counts.csv", "--json", "--figure", "figure.pdf"]) == 0
    assert tdm.Report.from_dict(json.loads(capsys.readouterr().out)) == constant_report
    assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF")
