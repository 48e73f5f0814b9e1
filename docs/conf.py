"""Builds the manual as a site: sphinx-build -W docs build/site"""

import click
from pygments.lexers.special import TextLexer

from dshlab.cli import COMMANDS, main

project = html_title = "dshlab"
html_theme = "furo"
html_show_copyright = html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3  # so that links to headings are the same here and in plain Markdown
smartquotes = False  # which would turn the two hyphens of an option into a dash

default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give units, which say more
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"


def add_the_commands(app, page, source):
    """Their page is their own help, groups and all."""
    if page == "reference/commands":
        parent = click.Context(main, info_name="dshlab", terminal_width=84, max_content_width=84)
        for name in COMMANDS:
            context = click.Context(main.get_command(parent, name), parent, name)
            source[0] += f"\n## dshlab {name}\n\n```text\n{context.get_help()}\n```\n"


def protect(app, what, name, thing, options, lines):
    """Docstrings are written for help(): |H|² is no substitution, and a colon sets off no type."""
    lines[:] = [line.replace("|", r"\|") for line in lines]
    if what in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(":", "\0")


def restore(app, what, name, thing, options, lines):
    lines[:] = [line.replace("\0", ":") for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", protect, priority=400)  # before Napoleon reads them
    app.connect("autodoc-process-docstring", restore, priority=600)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_the_commands)
