"""One BLAS thread while we compute."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock, local
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = Lock()
_limits: list[Any] = []
_this_thread = local()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread: at our matrix sizes, more only fight each other and our callers.

    The limit is usually global to the process. Callers in several threads may leave in any order,
    so the limits are lifted as a stack, and the last to leave restores what the first one found.
    """
    if getattr(_this_thread, "is_limited", False):
        yield
        return
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
        _let_go()
    _this_thread.is_limited = True
    try:
        yield
    finally:
        _this_thread.is_limited = False
        with _lock:
            _limits.pop().restore_original_limits()
            _let_go()


def _let_go() -> None:
    """Let other threads set the limit.

    threadpoolctl 3.8 gives OpenBLAS to the first thread that sets a limit, and ignores all others
    until that thread leaves a ``with`` block. This one changes nothing.
    """
    with _controller().limit(limits=None):
        pass
