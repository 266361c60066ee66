"""Sphinx's settings. From the top of the repository: ``sphinx-build -W -c docs . build/manual``."""

from qiskit_tdmarkov import __version__

project = "qiskit-tdmarkov"
release = __version__
html_title = f"{project} {release}"
html_theme = "qiskit-ecosystem"
html_show_copyright = False

# The sources are the files that are read in the repository, so links between them work in both.
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "tutorials/*.ipynb"]

extensions = [
    "myst_nb",
    "qiskit_sphinx_theme",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The tests run every page and tutorial, and `refresh.py` stores their output.
nb_execution_mode = "off"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
