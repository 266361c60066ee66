"""Progress bars that show in a terminal or a notebook, and nowhere else."""

import sys
from typing import Any

_QUIET_SECONDS = 2.0


def progress_bar(description: str, total: int | None = None, *, show: bool = True) -> Any:
    """A ``tqdm`` bar on standard error, which appears only once the work has proved long."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        desc=description,
        total=total,
        delay=_QUIET_SECONDS,
        leave=False,
        disable=not (show and watched),
    )
