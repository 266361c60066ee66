"""One BLAS thread while we compute."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = Lock()
_limits: list[Any] = []


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread: at our matrix sizes, more only fight each other and our callers.

    The limit is global to the process. Callers in several threads may leave in any order, so
    the limits are lifted as a stack, and the last to leave restores what the first one found.
    """
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
