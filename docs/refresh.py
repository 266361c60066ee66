"""Run pages and tutorials, and store their output and figures in them.

python -m docs.refresh [FILE ...]
"""

import contextlib
import logging
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from docs.examples import ROOT, pages, run_examples


def refresh_page(page: Path, folder: Path) -> None:
    """A figure that an example saves is kept if the page shows one of that name from images/."""
    with contextlib.chdir(folder):
        text = run_examples(page)
    page.write_text(text, "utf-8")
    for figure in folder.glob("*.png"):
        if f"images/{figure.name})" in text:
            shutil.copy(figure, ROOT / "docs" / "images")


def refresh_tutorial(path: Path, folder: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Progress bars redraw themselves, which makes no sense on a page.
            cell.outputs = [each for each in cell.outputs if "\r" not in each.get("text", "")]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    # The framework logs the addresses of its objects when a fake backend hands a job to Aer.
    logging.getLogger("qiskit_experiments").setLevel(logging.ERROR)
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    for path in chosen or [*pages(), *sorted(ROOT.glob("tutorials/*.ipynb"))]:
        print(path.relative_to(ROOT), flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            refresh = refresh_page if path.suffix == ".md" else refresh_tutorial
            refresh(path, Path(scratch))
