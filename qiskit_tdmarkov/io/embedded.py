"""The stored form of a report or a survey, inside the page that shows it."""

import json
import re
from collections.abc import Mapping
from typing import Any

from .text import is_json

_ID = "qiskit-tdmarkov-data"
_OPENING = re.compile(f'<script\\b[^<>]{{0,200}}\\bid="{_ID}"[^<>]{{0,200}}>')
_CLOSING = "</script>"


def embed(stored: Mapping[str, Any]) -> str:
    """An element that a browser neither shows nor runs.

    JSON may spell ``<`` as an escape, so no text inside it can end the element.
    """
    text = json.dumps(stored, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{_ID}">{text}{_CLOSING}'


def without_page(text: str) -> str:
    """The JSON in a page that `save` wrote. Any other text is returned as it is.

    Raises:
        ValueError: The text is a page, but its data are missing or cut off.
    """
    if is_json(text) or not text[:200].lstrip().lower().startswith(("<!doctype html", "<html")):
        return text
    opening = _OPENING.search(text)
    end = text.find(_CLOSING, opening.end()) if opening else -1
    if opening is None or end < 0:
        raise ValueError("the page holds no stored data: it is cut off, or was not written by save")
    return text[opening.end() : end]
