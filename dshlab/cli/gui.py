"""`dshlab gui`, and the launcher `dshlab-gui`, which has no console.

The options are the window's own fields, since those of `dshlab analyze` would load SciPy before
the window could appear.
"""

from __future__ import annotations

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from dshlab._files import require_free, require_not_input
from dshlab.errors import DshlabError
from dshlab.gui import fields

_SPELLINGS = {"fiber": ["--fibre"], "center": ["--centre"]}
_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


@click.command("gui", options_metavar="[OPTIONS OF ANALYZE]")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--screenshot",
    type=Path,
    metavar="FILE.png",
    help="Save the window once the files are analysed, and exit.",
)
@click.option("--overwrite", is_flag=True, help="Replace that picture if it exists.")
def command(
    files: tuple[str, ...], screenshot: Path | None, overwrite: bool, **options: Any
) -> None:
    """Open the window, with any FILE analysed in it.

    A FILE is anything that `dshlab analyze` takes, or a saved result. The options of that command
    which say how to read, fit and judge a file fill the window's fields.
    """
    given = {name.replace("_", "-"): value for name, value in options.items() if value}
    texts = {flag: " ".join(value) if flag == "fix" else value for flag, value in given.items()}
    fields.keywords(texts, fields.FILE_FIELDS)  # a slip is told here, where it was typed
    if screenshot:
        if screenshot.suffix.lower() != ".png":
            raise DshlabError(f"a screenshot's name must end in .png, unlike {str(screenshot)!r}")
        require_not_input([screenshot], files)
        require_free([screenshot], overwrite)
    if sys.platform.startswith("linux") and not any(map(os.environ.get, _SCREENS)):
        if not screenshot:
            _load()
            raise DshlabError(
                "there is no screen to open the window on: set DISPLAY, or save a "
                "picture of it with --screenshot"
            )
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if screenshot:
        _load().screenshot(files, texts, screenshot, overwrite)
        click.echo(f"Saved {screenshot}", err=True)
    else:
        _load().run(files, texts)


command.params += [
    click.Option(
        [f"--{each.flag}", *_SPELLINGS.get(each.flag, [])], multiple=each.flag == "fix", hidden=True
    )
    for each in fields.FILE_FIELDS
]


def _load() -> Any:
    try:
        import_module("PySide6.QtWidgets")  # first, or pyqtgraph may take another binding
        import_module("pyqtgraph")
    except ModuleNotFoundError as error:
        raise DshlabError(
            'the window needs the extra gui: run pip install ".[gui]" in dshlab\'s folder, or '
            "pip install PySide6-Essentials pyqtgraph"
        ) from error
    except ImportError as error:
        raise DshlabError(
            f"Qt cannot be loaded ({error}): install the system's libraries that "
            "docs/window.md lists"
        ) from error
    from dshlab.gui import app

    return app


def launch() -> None:
    """Where there is no console, whatever would be printed goes to dshlab-gui.log."""
    if sys.stderr is None:
        log = Path(tempfile.gettempdir(), "dshlab-gui.log")
        sys.stdout = sys.stderr = log.open("a", buffering=1, encoding="utf-8")
    try:
        command.main(prog_name="dshlab-gui")
    except DshlabError as error:
        sys.exit(f"Error: {error}")
