"""Says why a record may show no beat note although the light is there: it was read wrongly."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from dshlab._types import Array
from dshlab.demod.carrier import MIN_SAMPLES, Carrier, find_carrier
from dshlab.demod.iq_correction import clipped_share
from dshlab.demod.isolation import SAFE_SNR
from dshlab.demod.sampling import excerpts
from dshlab.errors import DshlabError
from dshlab.trace import Trace
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab.io.reading import Choice
    from dshlab.io.recording import Recording

_EXCERPTS = (2**13, 3)  # samples in each, and how many
# Cycles a sample. Pairs of a real beat's samples look like I/Q only near half a cycle; up to here
# their amplitude wobbles twice as much as `SAFE_SNR` allows.
_FASTEST_INTERLEAVED = 0.3
_SQUARE = 0.5  # with this share of its samples clipped, a real beat's pairs are steady too
_SMOOTH = 0.5  # correlation of neighbouring samples, of which a converter's own noise has less
_DECIBELS = (-200.0, -15.0)  # the range of a spectrum's median level in dBm
_LONGEST_SWEEP = 2**17  # points, more than analyzers give; so many samples are looked at
_PEAK_DB = 10.0  # by which a line stands above that
_LOWEST_COUNTED = 1e5  # Hz; above the codes of a 16-bit converter
_STEADY = 0.1  # of a counted frequency, its scatter at most
_MOST_CHANNELS = 8  # that are searched
_ALIKE = 5.0  # the ratio of I's and Q's swings, at most
_INTERLEAVED = (
    "the samples look like I and Q in turn: name a complex type for a raw file (--dtype "
    "ci16_le, ci8, cu8 or complex64), or in Python pass x[0::2] + 1j * x[1::2]"
)


def refuse_interleaved(trace: Trace) -> None:
    """Refuse real samples that are I and Q in turn, which would give half the linewidth."""
    if trace.is_complex or len(trace) < 2 * MIN_SAMPLES:
        return
    rows = excerpts(trace.samples, *_EXCERPTS).astype(float)
    for row in rows:
        z = _as_pairs(row - row.mean())
        amplitude, turn = np.abs(z), np.angle(np.vdot(z[:-1], z[1:])) / (2 * np.pi)
        steady = 2 * SAFE_SNR * amplitude.var() < amplitude.mean() ** 2
        if not steady or abs(turn) > _FASTEST_INTERLEAVED:
            return
    if clipped_share(rows) < _SQUARE:
        raise DshlabError(_INTERLEAVED)


def _as_pairs(x: Array) -> Array:
    return x[: len(x) - 1 : 2] + 1j * x[1::2]


def likely_content(trace: Trace) -> str | None:
    """What the samples of a record with no beat note look like, and how to read them; or None."""
    if trace.is_complex:
        return None
    x = excerpts(trace.samples, _LONGEST_SWEEP, 1)[0].astype(float)
    middle, span = float(np.median(x)), float(np.ptp(x))
    if not span:
        return None
    peaked = x.max() > middle + _PEAK_DB and x.min() > 2 * middle
    if trace.samples.dtype.kind == "f" and _DECIBELS[0] < middle < _DECIBELS[1] and peaked:
        return (
            "the values look like a spectrum in dBm: export it with its frequencies, and give its "
            "resolution bandwidth (--rbw), or in Python make a dshlab.Sweep"
        )
    if abs(middle) > _LOWEST_COUNTED and x.std() < _STEADY * abs(middle):
        return "the values look like a frequency in Hz: if so, say it (--quantity frequency)"
    pairs = _as_pairs(x)
    if _smooth(pairs) and not _smooth(x) and _carrier(Trace(pairs, trace.sample_rate)):
        return _INTERLEAVED
    if _smooth(x):
        return (
            "the values wander like a signal that is already demodulated: if they are volts from "
            "a discriminator, give its slope (--slope 42MHz/V); only if they are radians or hertz "
            "already, say so (--quantity phase, or --quantity frequency)"
        )
    return None


def _smooth(x: Array) -> bool:
    x = x - x.mean()
    return bool(np.vdot(x[:-1], x[1:]).real > _SMOOTH * np.vdot(x, x).real)


def other_reading(recording: Recording, choice: Choice, path: str) -> str | None:
    """Which other channel of a file, or which pair as I and Q, holds a beat note; or None."""
    if choice.iq is not None or len(recording.channels) < 2:
        return None
    own, names = recording.channels.index(choice.chosen(recording)), {}
    traces = dict(islice(_voltages(recording, choice, path), _MOST_CHANNELS))
    for index in traces:
        name = recording.channels[index].name
        names[index] = f"{index} ({name})" if name else str(index)
    for other in (own + 1, own - 1):
        if own in traces and other in traces and _in_quadrature(traces[own], traces[other]):
            i, q = sorted((own, other))
            return f"channels {names[i]} and {names[q]} look like I and Q: pair them (--iq {i},{q})"
    for index, trace in traces.items():
        if index != own and (carrier := _carrier(trace)):
            return (
                f"channel {names[index]} holds one at {format_quantity(carrier.frequency, 'Hz')}: "
                f"choose it (--channel {index})"
            )
    return None


def _voltages(recording: Recording, choice: Choice, path: str) -> Iterator[tuple[int, Trace]]:
    for index in range(len(recording.channels)):
        with suppress(DshlabError):
            trace = replace(choice, channel=index).traces(recording, path)[0]
            if trace.quantity == "voltage":
                yield index, trace


def _in_quadrature(first: Trace, second: Trace) -> bool:
    if first.is_complex or second.is_complex or len(first) != len(second):
        return False
    i, q = (np.asarray(t.samples[: _EXCERPTS[0] * _EXCERPTS[1]], float) for t in (first, second))
    if not (
        q.std() < _ALIKE * i.std() and i.std() < _ALIKE * q.std() and _smooth(i) and _smooth(q)
    ):
        return False
    carrier = _carrier(Trace(i + 1j * q, first.sample_rate))
    return carrier is not None and carrier.cutoff is None


def _carrier(trace: Trace) -> Carrier | None:
    try:
        return find_carrier(trace)
    except DshlabError:
        return None
