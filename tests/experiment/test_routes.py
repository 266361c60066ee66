"""What reaches the service is what was asked for, and what was priced."""

import pytest
import qiskit_ibm_runtime
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime import Batch, SamplerV2, Session

import qiskit_tdmarkov as tdm
from tests.experiment.stand_ins import DELAYS, Vendor, decays_rightly


def experiment(backend, **options):
    made = tdm.MarkovianityTomography([1], DELAYS, backend, **options)
    made.analysis.set_options(plot=False)
    return made


def measure(made, **options):
    return made.run(**{"analysis": None, "shots": 400} | options).block_for_results()


@pytest.mark.parametrize("own_sampler", [False, True])
def test_options_arrive(cloud, own_sampler):
    sampler = SamplerV2(cloud.device) if own_sampler else None
    options = {"max_execution_time": 60, "job_tags": ["mine"], "rep_delay": 4e-4}
    data = measure(experiment(cloud.device), sampler=sampler, **options)
    assert options.items() <= cloud.requests[0].items()
    assert decays_rightly(tdm.load(data))
    assert not own_sampler or sampler.options == SamplerV2(cloud.device).options


@pytest.mark.parametrize("own_sampler", [False, True])
@pytest.mark.parametrize(
    ("name", "value"), [("dry_run", True), ("shot", 5), ("rep_delay", 250), ("job_tags", 3)]
)
def test_other_options_are_refused_by_name(cloud, own_sampler, name, value):
    sampler = SamplerV2(cloud.device) if own_sampler else None
    with pytest.raises(ValueError, match=name):
        measure(experiment(cloud.device), sampler=sampler, **{name: value})
    assert not cloud.requests


@pytest.mark.parametrize(
    ("options", "warning"),
    [({"seed_simulator": 1}, "no effect"), ({"max_execution_time": 1}, "probably stop it")],
)
def test_options_that_will_disappoint_are_warned_of(cloud, options, warning):
    with pytest.warns(UserWarning, match=warning):
        measure(experiment(cloud.device), **options)


def test_a_sampler_without_counts_is_refused(cloud, manila):
    kerneled = SamplerV2(cloud.device, options={"execution": {"meas_type": "kerneled"}})
    level_one = BackendSamplerV2(backend=manila, options={"run_options": {"meas_level": 1}})
    for sampler in (kerneled, level_one):
        with pytest.raises(ValueError, match="classified"):
            measure(experiment(None), sampler=sampler)
    assert not cloud.requests


def test_what_the_sampler_did_reaches_the_results(cloud):
    options = {"dynamical_decoupling": {"enable": True}, "execution": {"init_qubits": False}}
    with pytest.warns(UserWarning, match="The sampler has") as caught:
        data = measure(
            experiment(None), sampler=SamplerV2(cloud.device, options), analysis="default"
        )
    notes = data.artifacts("report").data.notes
    assert {str(each.message) for each in caught if "sampler has" in str(each.message)} <= set(
        notes
    )
    assert "decoupling" in notes[0]
    assert "reset off" in notes[1]
    assert set(data.analysis_results(dataframe=True).quality) == {"bad"}


def test_the_cost_is_that_of_what_is_sent(cloud):
    sampler = SamplerV2(cloud.device, {"default_shots": 300, "execution": {"rep_delay": 5e-4}})
    made = experiment(None, repeats=2)
    made.set_experiment_options(max_executions=10_000)
    cost = made.cost(sampler=sampler)
    measure(made, sampler=sampler, shots=None)
    assert cost.jobs == len(cloud.requests) == 4
    assert cost.executions == sum(each["shots"] * each["circuits"] for each in cloud.requests)
    readout = cloud.device.target["measure"][1,].duration
    each_shot = 5e-4 + sum(DELAYS) / 4 + readout
    assert cost.qpu_seconds == pytest.approx(2 * 4 + 96 * 300 * each_shot, rel=1e-4)
    made.set_run_options(shots=300)
    assert made.job_info(cloud.device)["Total number of jobs"] == 4


def test_twirling_sets_the_shots_that_are_priced(cloud):
    twirling = {"enable_measure": True, "num_randomizations": 10, "shots_per_randomization": 70}
    sampler = SamplerV2(cloud.device, {"twirling": twirling})
    assert experiment(None).cost(100, sampler=sampler).executions == 48 * 700


@pytest.fixture
def batch_calls(monkeypatch):
    calls = []

    class Recorded(Batch):
        def _run(self, **arguments):
            calls.append("job")
            return super()._run(**arguments)

        def close(self):
            calls.append("closed")

    monkeypatch.setattr(qiskit_ibm_runtime, "Batch", Recorded)
    return calls


def test_several_jobs_go_in_a_batch_unless_the_user_chose_a_mode(cloud, batch_calls):
    twice = experiment(cloud.device, repeats=2)
    measure(experiment(cloud.device))
    measure(twice, sampler=SamplerV2(cloud.device))
    with Session(cloud.device):
        measure(twice)
    assert not batch_calls
    measure(twice)
    assert batch_calls == ["job", "job", "closed"]


def test_jobs_go_singly_when_no_batch_can_be_opened(cloud, monkeypatch):
    monkeypatch.setattr(Batch, "_create_session", lambda *_, **__: 1 / 0)
    with pytest.warns(UserWarning, match="No batch"):
        assert len(measure(experiment(cloud.device, repeats=2)).job_ids) == 2


@pytest.mark.parametrize("route", [{}, {"backend_run": True}, {"backend_run": False}])
def test_another_vendor_is_really_run(route):
    vendor = Vendor()
    assert decays_rightly(tdm.load(measure(experiment(vendor), priority="low", **route)))
    assert vendor.requests == [{"shots": 400, "priority": "low", "circuits": 48}]


def test_a_fake_device_with_a_run_of_its_own_is_really_run():
    class Bridge(GenericBackendV2):
        def run(self, *args, **options):
            raise ConnectionError("reached")

    with pytest.raises(ConnectionError, match="reached"):
        measure(experiment(Bridge(2)))


def test_a_vendors_limits_are_kept():
    vendor = Vendor(limit=3)
    vendor.options.set_validator("shots", (1, 250))
    assert tdm.load(measure(experiment(vendor))).counts.sum() == 48 * 400
    assert {(each["circuits"], each["shots"]) for each in vendor.requests} == {(3, 200)}


def test_what_a_vendor_cannot_do_is_refused():
    vendor, hasty = Vendor(), Vendor(waits=False)
    with pytest.raises(ValueError, match="no run option 'job_tags'"):
        measure(experiment(vendor), job_tags=["mine"])
    with pytest.raises(ValueError, match="would simulate elsewhere"):
        measure(experiment(None), sampler=SamplerV2(vendor))
    with pytest.raises(ValueError, match="must have a delay instruction"):
        measure(experiment(hasty))
    with pytest.raises(ValueError, match="must have a delay instruction"):
        tdm.survey(hasty, delays=DELAYS)
    assert not vendor.requests + hasty.requests


def test_a_simulator_rehearses_hardware_options_but_not_slips(manila):
    assert measure(experiment(manila), rep_delay=1e-4, job_tags=["mine"], shots=1).data()
    with pytest.raises(ValueError, match="no run option 'shot'"):
        measure(experiment(manila), shot=1)
