"""Waiting for a job over a connection that sometimes fails."""

import time
from collections.abc import Callable
from typing import Any

# Pauses grow, so that a simulator answers at once and a long queue is not pestered.
_FIRST_PAUSE, _GROWTH, _LONGEST_PAUSE = 0.05, 1.5, 3.0
# This many failures in a row take 45 s, on top of the client's own retries.
_POLL_ATTEMPTS = 24
# A finished job whose result stays unreadable is more likely damaged than out of reach.
_DOWNLOAD_ATTEMPTS = 9
_PENDING = ("INITIALIZING", "VALIDATING", "QUEUED", "RUNNING")
_FAILED = ("ERROR", "CANCELLED")


class OutOfReach(ConnectionError):
    """The service did not answer, which says nothing about the job."""


def state_of(job: Any) -> str:
    """The name of a job's status, such as ``QUEUED``. Empty if the job cannot tell."""
    try:
        status = job.status() if hasattr(job, "status") else ""
    except NotImplementedError:
        return ""
    return str(getattr(status, "name", status)).upper()


def cause_of(error: BaseException) -> str:
    """An exception in one short line."""
    return " ".join(str(error).split())[:200] or type(error).__name__


def _pause(attempt: int) -> None:
    time.sleep(min(_FIRST_PAUSE * _GROWTH ** min(attempt, _POLL_ATTEMPTS), _LONGEST_PAUSE))


def wait(job: Any, on_poll: Callable[[str], None] = lambda state: None) -> str:
    """Wait until a job has ended, and return its state. ``on_poll`` hears each state on the way.

    Raises:
        OutOfReach: Too many polls in a row failed.
    """
    polls = failures = 0
    while True:
        try:
            state = state_of(job)
        except Exception as error:  # Each provider has its own exceptions.
            failures += 1
            if failures == _POLL_ATTEMPTS:
                raise OutOfReach(
                    f"job {job.job_id()} cannot be reached ({cause_of(error)}). "
                    "It has not failed, and can be fetched later."
                ) from error
            on_poll("NO ANSWER")
            _pause(failures)
            continue
        if state not in _PENDING:
            return state
        on_poll(state)
        _pause(polls)
        polls, failures = polls + 1, 0


def result_of(job: Any, on_poll: Callable[[str], None] = lambda state: None) -> Any:
    """A job's result, once it has ended. A job that failed raises its provider's exception."""
    state = wait(job, on_poll)
    # Our own watched jobs retry within ``result``.
    once = state in _FAILED or not state or getattr(job, "retries_itself", None) is True
    for attempt in range(0 if once else _DOWNLOAD_ATTEMPTS - 1):
        try:
            return job.result()
        except Exception:
            _pause(attempt)
    return job.result()
