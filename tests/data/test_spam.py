import numpy as np

from qiskit_tdmarkov.data.likelihoods import observe
from tests import systems as s


def test_one_effect_that_is_not_physical_costs_the_others_no_contrast():
    spam = observe(s.measure(s.idle())).spam
    errors = spam.ideal.copy()
    errors[0, -1] = 0.05  # The observable Z becomes 1.05 Z.
    assert np.linalg.eigvalsh(spam.operators(errors)[1]).min() < -0.02
    for found, ideal in zip(
        spam.physical_operators(errors), spam.operators(spam.ideal), strict=True
    ):
        np.testing.assert_allclose(found, ideal, atol=1e-8)
