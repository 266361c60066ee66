import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli


def test_demo(folder, capsys):
    assert cli.main(["demo"]) == 0
    output = capsys.readouterr().out
    for verdict in ("time_independent", "time_dependent", "non_markovian"):
        assert f"{verdict:24}{verdict}" in output
        assert (folder / "tdmarkov-demo" / f"{verdict}.png").read_bytes().startswith(b"\x89PNG")
        assert tdm.restore(folder / "tdmarkov-demo" / f"{verdict}.html").verdict == verdict
    for cause in ("none", "quasi-static", "fluctuator"):
        assert f"{cause:24}{cause}" in output
    assert list(tdm.restore(folder / "tdmarkov-demo" / "device.html").stray_couplings) == [(0, 2)]
