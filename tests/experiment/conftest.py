from tests.experiment.fixtures import cloud, in_a_new_folder, no_pauses  # noqa: F401
