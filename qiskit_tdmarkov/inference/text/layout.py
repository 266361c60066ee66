"""Plain text in columns and lists."""

from collections.abc import Iterable, Sequence
from textwrap import fill

WIDTH = 88


def table(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Rows as two aligned columns."""
    column = max(len(name) for name, _ in rows) + 4
    return [
        fill(text, WIDTH, initial_indent=f"  {name}".ljust(column), subsequent_indent=" " * column)
        for name, text in rows
    ]


def bullets(notes: Iterable[str]) -> list[str]:
    """Notes as a list."""
    return [fill(note, WIDTH, initial_indent="- ", subsequent_indent="  ") for note in notes]


def paragraphs(*parts: Sequence[str]) -> str:
    """Groups of lines, with a blank line between those that are not empty."""
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
