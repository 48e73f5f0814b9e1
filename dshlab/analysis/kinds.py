"""The table of the kinds of input. Nothing else asks which kind a measurement has."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

from dshlab.analysis.request import Analysis, Request
from dshlab.errors import DshlabError

#: Each kind's module and class. The first that accepts a capture analyses it, and those that follow
#: are not even imported.
KINDS = (
    ("discriminators", "DiscriminatorAnalysis"),
    ("beats", "BeatAnalysis"),
    ("meters", "MeterAnalysis"),
    ("noise_tables", "VoltageTableAnalysis"),
    ("noise_tables", "TableAnalysis"),
    ("sweeps", "SweepAnalysis"),
)
#: The fields of `Request` and the methods that only some kinds take, with their words.
OPTIONAL = {
    "beat_frequency": "the beat's frequency",
    "calibration": "a calibration record",
    "dark": "a dark record",
    "background": "a background",
    "discriminator": "a discriminator's slope",
    "cross": "a cross-spectrum",
    "consistency": "the consistency method",
    "bayes": "the bayes method",
}


def _kinds() -> Iterator[type[Analysis]]:
    return (getattr(import_module(f"dshlab.analysis.{home}"), name) for home, name in KINDS)


def kind_of(capture: object, request: Request, crossed: bool) -> type[Analysis]:
    """The kind of `capture`, if it has a use for all that is asked; `crossed` for two detectors."""
    kind = next((kind for kind in _kinds() if kind.accepts(capture, request)), None)
    if kind is None:
        raise DshlabError(
            f"expected a Trace, not {type(capture).__name__}: use dshlab.read(path) or "
            "dshlab.Trace(samples, sample_rate), or for a spectrum dshlab.read_sweep(path) or "
            "dshlab.read_noise_table(path)"
        )
    asked = vars(request) | {request.options.method: True, "cross": crossed or None}
    for name, words in OPTIONAL.items():
        if asked.get(name) is not None and name not in kind.takes:
            raise DshlabError(f"{kind.name} has no use for {words}: leave that out")
    return kind
