"""Sphinx's settings. From the top of the repository: ``sphinx-build -W -c docs . build/manual``."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

from qiskit_tdmarkov import __version__

project = "qiskit-tdmarkov"
release = __version__
html_title = f"{project} {release}"
html_theme = "qiskit-ecosystem"
html_show_copyright = False
html_static_path = ["style"]
templates_path = ["templates"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"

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


def _write_formula(writer, node):
    writer.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app):
    """Browsers draw MathML themselves, where MathJax would be fetched from the network."""
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
