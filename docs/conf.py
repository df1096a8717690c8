"""Sphinx's settings. `make docs` builds the README and these pages into a site in build/site."""

import re
import shutil
from pathlib import Path

project = html_title = "vtools"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
highlight_language = "text"
html_theme = "furo"
html_show_copyright = False
nitpicky = True


def add_navigation(app, page, source):
    """The README's table of pages is the site's menu, so the pages stay plain Markdown."""
    if page == root_doc:
        pages = re.findall(r"^\| \[.*?\]\((\S+)\.md\)", source[0], re.M)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
