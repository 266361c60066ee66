"""The limit on BLAS threads holds in whichever thread an analysis runs."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qiskit_tdmarkov.support.threads import single_blas_thread


def threads():
    pools = [each for each in threadpool_info() if each["user_api"] == "blas"]
    return max(each["num_threads"] for each in pools)


def threads_while_limited():
    with single_blas_thread():
        return threads()


@pytest.fixture(autouse=True)
def two_threads():
    """They are set from a thread that then ends, and so keeps no hold on the limit."""
    with ThreadPoolExecutor(1) as pool:
        limits = pool.submit(threadpool_limits, 2, "blas").result()
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limits.restore_original_limits).result()


def test_a_background_thread_is_limited_after_the_main_one_was():
    assert threads_while_limited() == 1
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(threads_while_limited).result() == 1
    assert threads() == 2


def test_the_limit_is_lifted_by_whoever_leaves_last():
    second = single_blas_thread()
    with ThreadPoolExecutor(1) as pool:
        with single_blas_thread():
            pool.submit(second.__enter__).result()
        assert pool.submit(threads).result() == 1
        pool.submit(second.__exit__, None, None, None).result()
        assert threads() == 2


def test_an_inner_limit_leaves_the_outer_one_in_place():
    with single_blas_thread():
        threads_while_limited()
        assert threads() == 1
    assert threads() == 2
