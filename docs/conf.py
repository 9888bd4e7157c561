"""The manual as a site: ``sphinx-build -W docs build/site``."""

import pynma

project, release = "pynma", pynma.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
highlight_language = "text"
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar = True

# The public names are imported on first use, so autodoc would not otherwise see them.
vars(pynma).update({name: getattr(pynma, name) for name in pynma.__all__})
