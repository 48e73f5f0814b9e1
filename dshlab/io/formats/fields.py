"""What the binary formats of oscilloscopes have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from dshlab.io.labels import base_of
from dshlab.io.quantities import in_si
from dshlab.io.raw_sweep import RawSweep, spectrum_channel
from dshlab.io.recording import DECIBELS, Channel, Samples
from dshlab.io.samples import Ramp
from dshlab.io.settings import Settings
from dshlab.io.sources import Source


@dataclass(frozen=True)
class Axes:
    """A waveform's horizontal `step` and `origin`, in `x_unit`, and the unit of its values."""

    step: float
    origin: float = 0.0
    x_unit: str = "s"
    y_unit: str = "V"


def waveform(
    name: str,
    segments: Sequence[Samples],
    axes: Axes,
    refusal: str | None = None,
    settings: Settings | None = None,
) -> Channel:
    """A record against time, or an FFT. `refusal` is a fault of the first only, as averaging is."""
    settings = settings or Settings()
    if base_of(axes.x_unit) == "Hz":
        frequency = Ramp(axes.origin, axes.step, len(segments[0]))
        levels = RawSweep(frequency, axes.x_unit, segments[0], axes.y_unit, settings, name)
        return spectrum_channel(levels)
    if base_of(axes.y_unit) == "dB":
        return Channel(name, refusal=DECIBELS, quantity="spectrum")
    if refusal:
        return Channel(name, refusal=refusal)
    rate = float(f"{1 / axes.step:.15g}") if axes.step else None  # a step of zero states none
    # The scale of a current probe, or of a file that names no unit, is taken for volts.
    converted = [in_si(part, "", axes.y_unit if base_of(axes.y_unit) else "V") for part in segments]
    _, quantity, unit = converted[0]
    parts = [settings.segment(samples, rate) for samples, _, _ in converted]
    return Channel(name, parts, quantity=quantity, unit=unit)


def text_at(source: Source, start: int, size: int) -> str:
    """Text that is padded with NUL."""
    return source.header(start, size).partition(b"\0")[0].decode("latin-1").strip()
