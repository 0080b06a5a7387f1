"""Configures Sphinx, which `make docs` runs."""

from anyged import __version__

project = "anyged"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"

# The pages link to headings as a code host names them, so that they can be read there too.
myst_heading_anchors = 4
# Docstrings put code in single backticks.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
napoleon_custom_sections = [("Fields of the result", "params_style")]
# A block of `text output` is plain text, and JSON may have an ellipsis.
suppress_warnings = ["misc.highlighting_failure"]
