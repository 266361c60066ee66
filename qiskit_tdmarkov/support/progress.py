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
        miniters=0,  # Steps differ too much in length for tqdm to skip any by their count.
        disable=not (show and watched),
    )


class Stages:
    """Work in named stages. It has no total, as a fit cannot know how many steps it will take."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def begin(self, name: str) -> None:
        """Show that a stage has begun."""
        self._bar.set_description_str(name, refresh=False)
        self._bar.update(0)  # This shows it at once, unless the work is still too short for a bar.

    def tick(self) -> None:
        """Count one step."""
        self._bar.update()
