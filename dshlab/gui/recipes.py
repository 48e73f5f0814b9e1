"""The command and the Python that make a trace again."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping
from typing import Any

from dshlab.gui import fields
from dshlab.gui.entries import Origin

_LOOP = fields.INTERFEROMETER + fields.ANALYSIS + fields.RUN + fields.ENDS[:1]
_LINE = 88  # characters


def command(origin: Origin) -> str:
    """One line, or for a join one more for each part. A live run is measured anew."""
    return "\n".join(map(_quoted, _commands(origin)))


def _commands(origin: Origin, name: str = "part") -> list[list[str]]:
    texts, files = origin.texts, [*map(_path, origin.files)]
    verdict = _flags(texts, fields.VERDICT)
    if origin.kind == "files":
        return [
            [
                "analyze",
                *files,
                *["--combine"] * (len(files) > 1),
                *_flags(texts, fields.FILE_FIELDS),
            ]
        ]
    if origin.kind == "saved":
        return [["table", *files, *verdict] if verdict else ["info", *files]]
    if origin.kind == "live":
        run = [
            "live",
            texts["resource"],
            *_flags(texts, fields.CONNECTION[1:] + fields.SETTINGS + _LOOP),
        ]
        return (
            [run]
            if not verdict or name != "part"
            else [[*run, "--out", "run"], ["table", "run", *verdict]]
        )
    lines, saved = [], []
    for number, part in enumerate(origin.parts, 1):
        folder = f"{name}-{number}"
        if part.kind == "saved":
            saved.append(_path(part.files[0]))
        else:
            *before, last = _commands(
                Origin(
                    part.kind,
                    fields.changed(part.texts, {"limit": "", "mask": ""}),
                    part.files,
                    part.parts,
                ),
                folder,
            )
            lines += [*before, [*last, "--out", folder]]
            saved.append(folder)
    return [*lines, ["join", *saved, *verdict]]


def _flags(texts: fields.Texts, among: Iterable[fields.Field]) -> list[str]:
    words = []
    for flag, text in fields.among(texts, among).items():
        for value in text.split() if flag == "fix" else [text]:
            words += [f"--{flag}", value]
    return words


def _path(name: str) -> str:
    return os.path.abspath(name)


def _quoted(words: list[str]) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["dshlab", *words])


def python(origin: Origin, quantity: str, zoom: Mapping[str, Any]) -> str:
    """A script that prints the result, and draws its spectrum as `quantity`, within a `zoom`."""
    lines = ["import dshlab", "import dshlab.plot", "", *_statements(origin, "result")]
    if asked := fields.keywords(origin.texts, fields.VERDICT):
        if "mask" in asked:
            asked["mask"] = _Code(f"dshlab.read_mask({_path(asked['mask'])!r})")
        lines.append(_call("result = result.judged", [], asked))
    mask = {"mask": _Code("result.verdict.mask.mask")} if "mask" in asked else {}
    plot = _call("dshlab.plot.plot_spectra", [_Code("result"), quantity], {**mask, **zoom})
    return "\n".join([*lines, "print(result)", plot, ""])


class _Code(str):
    """Stands in a call as it is."""

    def __repr__(self) -> str:
        return str(self)


def _statements(origin: Origin, name: str) -> list[str]:
    texts, files = origin.texts, [*map(_path, origin.files)]
    if origin.kind == "saved":
        return [f"{name} = dshlab.load_result({files[0]!r})"]
    if origin.kind == "files":
        options = {"combine": True} if files[1:] else {}
        options |= fields.file_keywords(
            texts, lambda *given, **more: _Code(_call("dshlab.Discriminator", given, more))
        )
        taken = "batch.combined" if files[1:] else "batch[0].result"
        return [_call("batch = dshlab.analyze_files", [files], options), f"{name} = {taken}"]
    if origin.kind == "live":
        reach, settings, loop = (
            fields.keywords(texts, each) for each in (fields.CONNECTION, fields.SETTINGS, _LOOP)
        )
        return [
            _call("with dshlab.instruments.connect", [reach.pop("resource")], reach)
            + " as instrument:",
            _call("    instrument.configure", [], settings),
            _call("    for update in dshlab.instruments.live", [_Code("instrument")], loop) + ":",
            f"        {name} = update.result",
        ]
    names = [f"{name}_{number}" for number, _ in enumerate(origin.parts, 1)]
    lines = [
        line
        for part, own in zip(origin.parts, names, strict=True)
        for line in _statements(part, own)
    ]
    return [*lines, f"{name} = dshlab.join([{', '.join(names)}])"]


def _call(start: str, given: Iterable[Any], options: Mapping[str, Any]) -> str:
    parts = [*map(repr, given), *(f"{key}={value!r}" for key, value in options.items())]
    if len(line := f"{start}({', '.join(parts)})") <= _LINE:
        return line
    indent = " " * (len(start) - len(start.lstrip()))
    return f"{start}(\n" + "".join(f"{indent}    {part},\n" for part in parts) + f"{indent})"
