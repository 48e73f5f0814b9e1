"""From an `Origin` to a `Summary`. It runs in a worker."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import dshlab
from dshlab.gui import fields
from dshlab.gui.entries import Origin
from dshlab.gui.summary import Summary
from dshlab.io.finding import find_files
from dshlab.io.result_files import is_saved_result

_OPENING = ("sample_rate", "dtype", "quantity", "axis_unit", "span", "center_frequency", "unit")


class Outcome(NamedTuple):
    """A summary or else an error, and in either case the file's channels if there is a choice."""

    summary: Summary | None
    error: str = ""
    channels: tuple[str, ...] = ()


def origins(names: Sequence[str], texts: fields.Texts) -> list[Origin]:
    """One for each recording or saved result among these files and folders."""
    verdict = fields.among(texts, fields.VERDICT)
    return [
        Origin("saved", verdict, (name,))
        if is_saved_result(name)
        else Origin("files", texts, (name,))
        for name in find_files(names)
    ]


def analyse(origin: Origin) -> Outcome:
    """As `dshlab analyze` would, or load what was saved."""
    if origin.kind == "saved":
        saved = dshlab.load_result(origin.files[0])  # which may have a verdict of its own
        return Outcome(judged(saved, origin.texts) if origin.texts else Summary(saved))
    options = fields.file_keywords(origin.texts, dshlab.Discriminator)
    batch = dshlab.analyze_files(origin.files, combine=len(origin.files) > 1, **options)
    errors = [f"{row.path}: " * (len(batch) > 1) + row.error for row in batch if row.error]
    # An average that lacks one of its files would pass for the whole.
    result = None if errors else batch.combined or batch[0].result
    channels: list[str] = []
    if result is None or ", channel " in (result.source.name or ""):
        with suppress(dshlab.DshlabError):
            stated = {name: options[name] for name in _OPENING if name in options}
            found = dshlab.describe(origin.files[0], **stated)["channels"]
            names = [channel["name"] for channel in found]
            channels = [n if n and not n.isdecimal() else str(i) for i, n in enumerate(names)]
    summary = judged(result, origin.texts) if result else None
    return Outcome(summary, "; ".join(errors[:1]), tuple(channels) if channels[1:] else ())


def judged(result: dshlab.Result, texts: fields.Texts) -> Summary:
    """`result` against the limit and the mask among `texts`."""
    asked = fields.keywords(texts, fields.VERDICT)
    mask = dshlab.read_mask(asked["mask"]) if "mask" in asked else None
    return Summary(result.judged(asked.get("limit"), mask))
