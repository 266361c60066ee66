"""The manual's examples run, their checks hold, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from docs.examples import pages, run_examples
from qiskit_tdmarkov.inference.significance import SHARES

WITH_EXAMPLES = [page for page in pages() if "```python" in page.read_text("utf-8")]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    stored = page.read_text("utf-8")
    assert "<!-- check\n" in stored
    monkeypatch.chdir(tmp_path)
    # The digits differ between machines, but every example that prints must show its output.
    assert run_examples(page).count("```text") == stored.count("```text")


def test_links_lead_somewhere():
    for page in pages():
        links = re.findall(r"\]\((?!https)([^)#]+)#?([^)]*)\)", page.read_text("utf-8"))
        for target, anchor in links:
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                text = (page.parent / target).read_text("utf-8").lower()
                headings = text.replace(",", "").replace(" ", "-")
                assert f"#-{anchor}\n" in headings, (page.name, anchor)


def test_the_manual_prints_every_share_of_the_level():
    page = (Path(__file__).parent.parent / "docs" / "statistics.md").read_text("utf-8").lower()
    for model, tests in SHARES.items():
        assert sum(tests.values()) == pytest.approx(1)
        rows = "\n| ".join(f"| {test} | {share} |" for test, share in tests.items())
        assert f"| {model} {rows}" in page
