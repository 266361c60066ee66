"""A survey gives the same reports wherever it runs."""

import pytest
from distributed import Client, LocalCluster

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.inference import all_series
from tests import systems as s


@pytest.fixture(scope="module")
def device():
    processes = [s.idle(), s.spectator(), s.ramp()]
    return [s.measure(channels, seed=seed) for seed, channels in enumerate(processes)]


@pytest.fixture(scope="module")
def one_by_one(device):
    return [tdm.analyze(each, alpha=0.01 / len(device)) for each in device]


def test_a_local_dask_cluster_gives_the_same_reports(device, one_by_one):
    on_loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "worker_dashboard_address": None,
        # Even with no dashboard, the scheduler would serve its health on every interface.
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **on_loopback) as cluster,
        Client(cluster) as client,
    ):
        survey = tdm.analyze_all(device, executor=client.get_executor())
    assert list(survey) == one_by_one
    assert len({report.verdict for report in survey}) == 3


def test_work_shared_with_a_pool_comes_back_in_order(device, one_by_one, monkeypatch):
    monkeypatch.setattr(all_series, "_further_processes", lambda series: 1)
    assert list(tdm.analyze_all(device * 2, alpha=0.02)) == one_by_one * 2
