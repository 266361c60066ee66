"""Running the examples of a page.

An example is a block of Python. What it prints stands in a block of text right after it. A comment
that begins with ``check`` holds assertions, which run with the examples but are not shown.
"""

import contextlib
import io
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
_PIECE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n.*?^```\n)?|^<!-- check\n(?P<check>.*?)^-->\n",
    re.DOTALL | re.MULTILINE,
)


def pages() -> list[Path]:
    """Every page of the manual."""
    return [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def run_examples(page: Path) -> str:
    """Run a page's examples and checks in the working folder, and return it with fresh output."""
    names = {"__name__": "example"}

    def run(piece: re.Match[str]) -> str:
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            exec(compile(piece["code"] or piece["check"], str(page), "exec"), names)
        if piece["check"]:
            return piece[0]
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```python\n{piece['code']}```\n" + (f"\n```text\n{output}```\n" if output else "")

    return _PIECE.sub(run, page.read_text("utf-8"))
