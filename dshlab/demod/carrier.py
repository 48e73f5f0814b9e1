"""Finds the beat note, and the widest band about it in which its phase does not slip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Array
from dshlab.demod.baseband import FLAT, Baseband
from dshlab.demod.receiver import Balanced, clipped_share, find_imbalance
from dshlab.demod.sampling import excerpts
from dshlab.demod.search import search_beat
from dshlab.errors import DshlabError, finite, positive
from dshlab.trace import LazySamples, Trace
from dshlab.units import format_quantity

MIN_SAMPLES = 1024
ANALYZER_FLAT = 0.4  # of the sample rate, on either side of an I/Q receiver's centre
SAFE_SNR = 20.0  # per sample: under one slip in 1e10 samples
_LEAST_SNR = 5.0  # below this there is a slip in every segment
_MIN_BASEBAND = 512
_PIECE = 256
_NO_BEAT = "check the light in both arms, the modulator's drive and the receiver's tuning"


@dataclass(frozen=True, eq=False)
class Carrier:
    """A beat note, ready for the arctangent. Frequencies are in Hz."""

    samples: Array | LazySamples  # complex
    sample_rate: float
    shift: float  # what the trace was mixed with to give `samples`
    cutoff: float | None  # of the filter that was applied; None for none
    usable: float  # the largest offset from the beat at which both sidebands should be whole
    pieces: Array  # excerpts of `samples`, a row each
    mirrors: tuple[float, ...] = ()  # distances from a real beat note to its mirror images
    narrowed: bool = False  # `usable` was cut to keep the phase from slipping
    offset: float = 0.0  # corrected, relative to the carrier's amplitude
    image: float = 0.0  # likewise
    clipped: float = 0.0  # share of the samples

    @cached_property
    def residual(self) -> float:
        """The beat's frequency within `samples`."""
        products = self.pieces[:, 1:] * self.pieces[:, :-1].conj()
        rough = np.angle(products.sum())
        step = rough + np.median(np.angle(products * np.exp(-1j * rough)).mean(axis=1))
        return float(step * self.sample_rate / (2 * np.pi))

    @cached_property
    def frequency(self) -> float:
        """The beat's frequency in the trace: for I/Q, its offset from the centre."""
        return self.shift + self.residual

    @cached_property
    def snr(self) -> float:
        """Carrier over noise in one sample, in the poorer parts of the record that hold a beat."""
        amplitude = np.abs(self.pieces)
        level = amplitude.mean(axis=1)
        amplitude = amplitude[level > 0.3 * np.quantile(level, 0.75)]
        if not amplitude.size:
            return 0.0
        wobble = amplitude.var(axis=1) / amplitude.mean(axis=1) ** 2
        return float(0.5 / max(np.quantile(wobble, 0.7), 1e-30))


def find_carrier(
    trace: Trace,
    beat_frequency: float | None = None,
    max_offset: float | None = None,
    like: Carrier | None = None,
) -> Carrier:
    """Locate and isolate the beat note.

    `beat_frequency` and `max_offset`, the top of the band wanted, override what the data suggest.
    With `like`, the band is that of an earlier record's carrier, so that spectra can be averaged.
    """
    if len(trace) < MIN_SAMPLES:
        raise DshlabError(
            f"the record is too short: {len(trace)} samples, and at least {MIN_SAMPLES} are needed"
        )
    rows = excerpts(trace.samples, 2**14, 8)
    if (rows == rows.flat[0]).all():
        what = "constant" if rows.flat[0] else "all zeros"
        raise DshlabError(f"no beat note: the record is {what}; check the channel and the cables")
    peak = float(np.abs(rows.astype(np.result_type(rows.dtype, np.float32))).max())
    faults = {"clipped": clipped_share(rows)}
    if trace.is_complex and (imbalance := find_imbalance(rows / peak)):
        balanced = Balanced(trace.samples, imbalance[0] * peak, imbalance[1])
        trace = replace(trace, samples=balanced)
        rows = excerpts(balanced, 2**14, 8)
        faults["offset"] = abs(balanced.offset) / float(np.abs(rows).mean())
        faults["image"] = abs(balanced.image)
    if beat_frequency is None:
        beat = _search(trace, rows, peak)
    else:
        beat = _within_band(trace, finite("beat frequency", beat_frequency))
    if max_offset is not None:
        positive("top of the band", max_offset)

    if like is not None:
        carrier = _isolate(trace, beat, like.cutoff, max_offset, peak)
        carrier = replace(carrier, narrowed=like.narrowed)
    else:
        carrier = _widest_safe(trace, beat, max_offset, peak)
    if carrier.snr < _LEAST_SNR:
        raise DshlabError(
            f"no beat note: the signal near {format_quantity(beat, 'Hz')} has no steady amplitude "
            f"in any bandwidth, so it is noise, or too weak or too broad to follow; {_NO_BEAT}"
        )
    return replace(carrier, **faults)  # type: ignore[arg-type]


def find_carriers(
    traces: Sequence[Trace],
    beat_frequency: float | None = None,
    max_offset: float | None = None,
    like: Carrier | None = None,
) -> list[Carrier]:
    """`find_carrier` for the detectors that saw one beat, in a band that suits them all."""
    if len({(len(t), t.sample_rate, t.is_complex) for t in traces}) > 1:
        raise DshlabError(
            f"two detectors must be sampled together, not as {' and '.join(map(repr, traces))}"
        )
    carriers = [find_carrier(trace, beat_frequency, max_offset, like) for trace in traces]
    first, last = carriers[0], carriers[-1]
    if abs(first.frequency - last.frequency) > 0.02 * first.usable:
        beats = " and ".join(format_quantity(c.frequency, "Hz", 4) for c in carriers)
        raise DshlabError(f"the two detectors do not see the same beat note: it lies at {beats}")
    narrowest = min(carriers, key=lambda carrier: carrier.cutoff or np.inf)
    return [
        carrier
        if carrier.cutoff == narrowest.cutoff
        else find_carrier(trace, beat_frequency, max_offset, narrowest)
        for trace, carrier in zip(traces, carriers, strict=True)
    ]


def _within_band(trace: Trace, beat: float) -> float:
    """A beat frequency as the user gave it, absolute or from the centre, in the trace's terms."""
    nyquist = trace.sample_rate / 2
    if not trace.is_complex:
        folded = abs((beat + nyquist) % trace.sample_rate - nyquist)
        if beat > 0 and 0 < folded < nyquist:
            return folded
    else:
        for offset in (beat - (trace.center_frequency or 0.0), beat):
            if abs(offset) < nyquist:
                return offset
    raise DshlabError(
        f"a beat frequency of {format_quantity(beat, 'Hz')} lies outside the record's band; "
        "leave it out to have it found"
    )


def _search(trace: Trace, rows: Array, peak: float) -> float:
    def steady(beat: float) -> bool:
        try:
            carrier = _widest_safe(trace, beat, None, peak)
        except DshlabError:
            return False
        return carrier.snr >= _LEAST_SNR and carrier.sample_rate > trace.sample_rate / 16

    if (beat := search_beat(trace, rows, peak, steady)) is None:
        raise DshlabError(f"no beat note: the spectrum holds only noise; {_NO_BEAT}")
    return beat


def _room(trace: Trace, beat: float, max_offset: float | None) -> tuple[float, float]:
    """The widest filter that makes sense about `beat`, and the offset up to which all is flat."""
    rate = trace.sample_rate
    if trace.is_complex:
        edge = min(trace.bandwidth / 2, rate / 2) if trace.bandwidth else ANALYZER_FLAT * rate
        usable = edge - abs(beat) if max_offset is None else min(max_offset, rate / 2 - abs(beat))
        cutoff = min(max(usable, edge - abs(beat)) / FLAT, rate / 2)
    else:
        cutoff = min(beat, rate / 2 - beat)
        usable = max_offset or (trace.bandwidth or np.inf) - beat
    if min(usable, cutoff) <= 0:
        raise DshlabError(
            f"the beat note at {format_quantity(beat, 'Hz')} lies outside the receiver's flat "
            "band, so one sideband is lost: tune the receiver to the beat or raise the sample rate"
        )
    return cutoff, usable


def _isolate(
    trace: Trace, beat: float, cutoff: float | None, max_offset: float | None, peak: float
) -> Carrier:
    samples: Array | LazySamples = trace.samples
    rate, shift, usable = trace.sample_rate, 0.0, _room(trace, beat, max_offset)[1]
    if cutoff is not None:
        samples = Baseband(trace, beat, cutoff, 1 / peak)
        rate, shift, usable = samples.sample_rate, samples.shift, min(usable, FLAT * cutoff)
        if len(samples) < _MIN_BASEBAND:
            raise DshlabError(
                f"the record is too short for a beat note at {format_quantity(beat, 'Hz')}: "
                f"record for at least {format_quantity(2 * _MIN_BASEBAND / rate, 's', 2)}"
            )
    rows = excerpts(samples, 3 * _PIECE, 24 if trace.sample_rate < 300 * rate else 6)
    pieces = rows[:, : rows.shape[1] // _PIECE * _PIECE].reshape(-1, _PIECE).astype(complex)
    mirrors = () if trace.is_complex else (2 * beat, trace.sample_rate - 2 * beat)
    return Carrier(samples, rate, shift, cutoff, usable, pieces, mirrors)


def _widest_safe(trace: Trace, beat: float, max_offset: float | None, peak: float) -> Carrier:
    """Narrow the band until the amplitude is steady.

    Noise makes the amplitude wobble in too wide a band, and the beat's own clipped wings do in
    too narrow a one. Where no band is safe, the steadiest is taken.
    """
    cutoff = _room(trace, beat, max_offset)[0]
    best = carrier = _isolate(trace, beat, None if trace.is_complex else cutoff, max_offset, peak)
    if carrier.snr >= _LEAST_SNR and abs(carrier.frequency - beat) > 0.01 * cutoff:
        beat = carrier.frequency  # a broad or modulated beat has no peak at its centre
        cutoff = _room(trace, beat, max_offset)[0]
        best = carrier = _isolate(trace, beat, carrier.cutoff and cutoff, max_offset, peak)
    widest = carrier.usable
    while (snr := carrier.snr) < SAFE_SNR and snr > 0.6 * best.snr:
        # The estimate saturates near 1.8 when noise is all there is.
        cutoff *= float(np.clip(0.8 * snr / SAFE_SNR, 0.5 if snr > 2.2 else 0.3, 0.8))
        if 2 * cutoff * trace.duration < 2 * _MIN_BASEBAND or cutoff < 1e-4 * trace.sample_rate:
            break
        carrier = _isolate(trace, beat, cutoff, max_offset, peak)
        best = max(best, carrier, key=lambda candidate: candidate.snr)
    return replace(best, narrowed=best.usable < widest)
