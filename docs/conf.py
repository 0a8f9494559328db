"""How Sphinx builds the manual. Neither the build nor the site needs a network."""

import logging
import sys
from functools import partialmethod
from pathlib import Path

from nbclient import NotebookClient
from pygments.lexers import TextLexer
from sphinx.highlighting import lexers
from traitlets.config import Config

import groundtools

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "mxt-groundtools"
release = groundtools.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc", "mathml", "top_pages", "defaults"]
exclude_patterns = ["site", ".ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # the anchors that a repository's viewer makes, so one link serves both
smartquotes = False  # they would turn an option's two hyphens into a dash
highlight_language = "text"
lexers["csv"] = TextLexer()  # Pygments has no lexer for the text tables in the examples.

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "warn"
# The kernel warns if its connection is not encrypted, and MyST-NB has no setting for that.
_encrypted = Config({"KernelManager": {"transport_encryption": "auto"}})
NotebookClient.__init__ = partialmethod(NotebookClient.__init__, config=_encrypted)
logging.getLogger("traitlets").addFilter(lambda record: record.levelno > logging.INFO)

autodoc_typehints = "none"  # the docstrings give the types, with their units
default_role = "code"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_theme_options = {"top_of_page_buttons": []}
