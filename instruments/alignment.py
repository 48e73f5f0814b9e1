"""The beat note's own spectrum and level, as a spectrum analyzer's screen would show them.

Nothing here follows the phase or fits a model, so it is quick, and it works without a beat.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.source import Source
from scipy import fft

from dshlab._types import Floats
from dshlab.demod.carrier import find_beat, within_band
from dshlab.demod.sampling import excerpts
from dshlab.demod.search import periodogram, strongest_line
from dshlab.errors import DshlabError
from dshlab.sweep import Sweep
from dshlab.trace import Trace
from dshlab.units import format_quantity
from dshlab.watch import pause

BRIEF_RECORD = 2**15  # samples, which any link carries several times a second
_SHORTEST_INTERVAL = 0.1  # s between readings; faster ones cannot be read
_SEGMENT, _SEGMENTS = 2048, 64  # samples in each transform of a record, and the most transforms
_NOISE_BANDWIDTHS = {"gaussian": 1.0645, "four-pole": 1.128}  # over the filter's width at −3 dB
# Of the peak over the median level. Noise that is not averaged at all gets there in one point of
# three billion.
_LEAST_PEAK = 10**1.5
_LINE_EDGE = 2.0  # times the median level: where a line is taken to end
_NEAR_ZERO = 4  # points or noise bandwidths; an offset or the analyzer's own oscillator fills them
_NEAR_HINT = 0.02  # of the band, within which a line counts as the beat that the user named
_USUAL_LOAD = 50.0  # ohms, for a trace that does not state its own
_NO_POWER = 1e-30  # W/Hz, which stands for zero where a logarithm is taken


@dataclass(frozen=True, eq=False)
class BeatReading:
    """What one capture shows of the beat note.

    Attributes
    ----------
    frequencies, density
        The spectrum within the usable band: Hz at the instrument's input, and dBm/Hz.
    frequency, level
        Hz and dBm, of the line that holds the most power; None if no line stands out.
    snr
        dB, that power over the noise in the whole band. The noise is taken at the spectrum's
        median, so it includes the laser's own wings where they are above the receiver's floor.
    overload
        Whether the instrument was overloaded.
    channel, time
        The instrument's input, and when it was triggered, as ISO 8601 in UTC.
    tuning
        Words that say where the instrument looked, for when it saw no beat.
    """

    frequencies: Floats
    density: Floats
    frequency: float | None
    level: float | None
    snr: float | None
    overload: bool
    channel: int
    time: str | None
    tuning: str

    def to_dict(self) -> dict[str, float | bool | None]:
        """The figures without the spectrum, with the units in the names."""
        return {
            "beat_frequency_hz": self.frequency,
            "beat_level_dbm": self.level,
            "snr_db": self.snr,
            "overload": self.overload,
        }


def align(
    instrument: Instrument,
    delay: float | None = None,
    *,
    beat_frequency: float | None = None,
    keep: str | os.PathLike[str] | None = None,
    retries: int = 3,
    on_trouble: Callable[[str], None] | None = None,
) -> Iterator[tuple[BeatReading, ...]]:
    """Read the beat's level up to ten times a second, without end, and also where there is none.

    Parameters
    ----------
    instrument, delay, beat_frequency, keep, retries, on_trouble
        As for `live`. The delay is only noted in the captures that are kept.

    Returns
    -------
    Iterator of tuple
        A `BeatReading` for each channel.
    """
    source = Source(instrument, delay, keep, retries, None, on_trouble or (lambda _: None))
    while True:
        due = time.monotonic() + _SHORTEST_INTERVAL
        yield tuple(read_beat(capture, beat_frequency) for capture in source.capture())
        pause(max(due - time.monotonic(), 0))


def read_beat(capture: Trace | Sweep, near: float | None = None) -> BeatReading:
    """The beat in an instrument's capture: the strongest line, or the one `near` a frequency (Hz).

    As in the analysis, `near` may also count from the centre of I/Q.
    """
    frequencies, density = _of_sweep(capture) if isinstance(capture, Sweep) else _of_record(capture)
    density, line = np.maximum(density, _NO_POWER), None
    if isinstance(capture, Sweep):
        line = _line(frequencies, density, near)
    elif (beat := _beat_of(capture, near)) is not None:
        line = _line(frequencies, density, beat)
    frequency, level, snr = line or (None, None, None)
    known, dbm = capture.metadata, 10 * np.log10(density / 1e-3)
    origin = known.get("channel", 1), known.get("time"), _tuning(capture)
    return BeatReading(
        frequencies, dbm, frequency, level, snr, bool(known.get("overload")), *origin
    )


def _tuning(capture: Trace | Sweep) -> str:
    if isinstance(capture, Trace) and not capture.is_complex:
        top = format_quantity(capture.bandwidth or capture.sample_rate / 2, "Hz", 4)
        channel = capture.metadata.get("channel", 1)
        return f"the oscilloscope sees up to {top} on its channel {channel}"
    if isinstance(capture, Sweep):
        low, high = capture.frequency[[0, -1]]
    else:
        half = (capture.bandwidth or capture.sample_rate) / 2
        low, high = ((capture.center_frequency or 0.0) + side for side in (-half, half))
    centre, start, stop = (format_quantity(f, "Hz", 6) for f in ((low + high) / 2, low, high))
    return f"the analyzer is tuned to {centre} (--center) and sees {start} to {stop}"


def _beat_of(trace: Trace, near: float | None) -> float | None:
    """Hz at the instrument's input, where the analysis would look for the beat."""
    try:
        beat = find_beat(trace) if near is None else within_band(trace, near)
    except DshlabError:
        return None
    return None if beat is None else beat + (trace.center_frequency or 0.0) * trace.is_complex


def _of_sweep(sweep: Sweep) -> tuple[Floats, Floats]:
    """Hz and W/Hz. An RMS detector averages over each point, so the points sum to the power."""
    spacing = float(sweep.frequency[1] - sweep.frequency[0])
    shape = sweep.metadata.get("settings", {}).get("filter_shape", "gaussian")
    width = _NOISE_BANDWIDTHS[shape] * (sweep.rbw or spacing)
    kept = sweep.frequency > _NEAR_ZERO * max(width, spacing)
    return sweep.frequency[kept], 1e-3 * 10 ** (sweep.power_dbm[kept] / 10) / width


def _of_record(trace: Trace) -> tuple[Floats, Floats]:
    """Hz and W/Hz, from the mean periodogram of excerpts."""
    power, rate = periodogram(excerpts(trace.samples, _SEGMENT, _SEGMENTS)), trace.sample_rate
    size, load = len(power), trace.metadata.get("load_ohms", _USUAL_LOAD)
    density = fft.fftshift(power) * size / rate / load
    offsets = fft.fftshift(fft.fftfreq(size, 1 / rate))
    if trace.is_complex:
        kept = np.abs(offsets) <= (trace.bandwidth or rate) / 2
        return (trace.center_frequency or 0.0) + offsets[kept], density[kept]
    kept = (offsets > _NEAR_ZERO * rate / size) & (offsets <= (trace.bandwidth or rate))
    return offsets[kept], 2 * density[kept]


def _line(f: Floats, density: Floats, near: float | None) -> tuple[float, float, float] | None:
    """The beat's frequency (Hz), power (dBm) and signal-to-noise ratio (dB)."""
    if len(f) < 2:
        return None
    noise, spacing = float(np.median(density)), float(f[1] - f[0])
    tall = np.maximum(density - _LEAST_PEAK * noise, 0)
    if (line := strongest_line(f, tall, density > _LINE_EDGE * noise, near)) is None:
        return None
    excess, band = density[line] - noise, spacing * len(f)
    centre = float(np.average(f[line], weights=(excess / excess.max()) ** 2))
    if near is not None and np.abs(f[line] - near).min() > _NEAR_HINT * band:
        return None
    power = float(excess.sum()) * spacing
    return centre, 10 * math.log10(power / 1e-3), 10 * math.log10(power / (noise * band))
