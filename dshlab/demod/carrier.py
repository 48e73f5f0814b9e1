"""Finds the beat note in a trace, and makes it ready for the arctangent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dshlab._types import Array
from dshlab.demod.fixed_phasor import without_pickup
from dshlab.demod.iq_correction import (
    Balanced,
    Imbalance,
    clipped_share,
    find_imbalance,
    goes_round,
)
from dshlab.demod.isolation import (
    ANALYZER_FLAT,
    LEAST_SNR,
    SAFE_SNR,
    Carrier,
    Isolator,
    lit_pieces,
)
from dshlab.demod.sampling import excerpts, too_short
from dshlab.demod.search import search_beat
from dshlab.errors import DshlabError, NoSignalError, finite, positive
from dshlab.trace import Trace
from dshlab.units import format_quantity

__all__ = ["ANALYZER_FLAT", "SAFE_SNR", "Carrier", "find_carrier", "find_carriers"]

MIN_SAMPLES = 1024  # fewer leave the spectrum too few segments to tell a laser from a floor
_FEWEST_TO_SEARCH = 32  # samples; with fewer, a line has no flanks to stand out from
_EXCERPTS = (2**14, 8)  # samples in each, and how many, in which the beat is looked for
_SAME_BEAT = 0.02  # of the usable band; two detectors' estimates differ by far less
# A broad hump is the beat only if it is steady in at least this share of the sample rate.
_BROAD_BAND = 1 / 16
_PICKUP_SEARCH = 2**21  # samples of the trace; mixing down more would slow a short analysis
_FEWEST_FOR_PICKUP = 2**12  # demodulated samples, however many of the trace's they take
# Of the beat. An arc that is this surely about zero, and not tilted, needs no calibration: the
# errors of a hybrid do not all cancel by chance.
_PROVEN_CENTRE = 0.02
_NO_BEAT = "check the light in both arms, the modulator's drive and the receiver's tuning"


def find_carrier(
    trace: Trace,
    beat_frequency: float | None = None,
    max_offset: float | None = None,
    like: Carrier | None = None,
    calibration: Imbalance | None = None,
) -> Carrier:
    """Locate and isolate the beat note, and correct what the receiver did to it.

    Parameters
    ----------
    trace
        The beat note's voltage.
    beat_frequency
        Hz, instead of the strongest signal. For I/Q, absolute or from the centre frequency.
    max_offset
        Hz, the top of the band wanted, instead of what the data suggest.
    like
        An earlier record's carrier, whose band is to be kept so that spectra can be averaged.
    calibration
        The I/Q receiver's errors, instead of those that the record shows.

    Raises
    ------
    NoBeatError
        If the record holds no beat note that can be followed.
    """
    if trace.quantity != "voltage":
        raise DshlabError(f"the record is a {trace.quantity} already: it has no beat note to find")
    if max_offset is not None:
        positive("top of the band", max_offset)
    if len(trace) < MIN_SAMPLES:
        raise too_short(trace, needed_duration(trace, beat_frequency))
    rows = excerpts(trace.samples, *_EXCERPTS)
    if (rows == rows.flat[0]).all():
        what = "constant" if rows.flat[0] else "all zeros"
        raise NoSignalError(
            f"no beat note: the record is {what}", "check the channel and the cables"
        )
    clipped = clipped_share(rows)
    if calibration and not trace.is_complex:
        raise DshlabError("a calibration is for I/Q, and the record is real: pair two channels")
    imbalance = calibration or (find_imbalance(rows) if trace.is_complex else None)
    if imbalance:
        trace = replace(trace, samples=Balanced(trace.samples, imbalance))
        rows = excerpts(trace.samples, *_EXCERPTS)
    isolator = Isolator(trace, max_offset, 1 / _peak(rows))
    beat = _search(isolator, rows) if beat_frequency is None else within_band(trace, beat_frequency)
    if beat is None:
        raise NoSignalError("no beat note: the spectrum holds only noise", _NO_BEAT)
    if like is not None:
        if beat_frequency is not None:  # it may be rough, and a beat of two lasers drifts
            own = isolator.nearest(beat)
            beat = own.shift if own.cutoff else own.frequency
        carrier = isolator.in_band(beat, like.cutoff).noting(narrowed=like.narrowed)
    else:
        carrier = isolator.widest_safe(beat) if beat_frequency is None else isolator.nearest(beat)
    if carrier.snr < LEAST_SNR:
        raise NoSignalError(
            f"no beat note: the signal near {format_quantity(beat, 'Hz')} has no steady amplitude "
            "in any bandwidth, so it is noise, too weak or too broad to follow, or made by a "
            "phase modulator",
            _NO_BEAT,
        )
    near_zero = bool(abs(carrier.frequency) <= carrier.frequency_scatter + 1 / trace.duration)
    at_zero = trace.is_complex and near_zero and not goes_round(lit_pieces(rows))
    carrier = carrier.noting(clipped=clipped, imbalance=imbalance, at_zero=at_zero)
    if not clipped:  # or the amplitude would show the converter's limit, and not the arc
        carrier = _less_pickup(carrier, isolator)
    if calibration:
        return carrier.noting(homodyne=at_zero, offset_drift=_drift(carrier, calibration))
    # An analyzer that states its tuning mixes digitally, and has no imbalance.
    if at_zero and not trace.center_frequency:
        proven = imbalance or (not carrier.pickup.size and carrier.pickup.hidden < _PROVEN_CENTRE)
        return carrier.noting(homodyne=True, uncalibrated=not proven)
    return carrier


def _less_pickup(carrier: Carrier, isolator: Isolator) -> Carrier:
    share = carrier.sample_rate / isolator.trace.sample_rate
    most = max(int(_PICKUP_SEARCH * share), _FEWEST_FOR_PICKUP)
    step = 2 * np.pi * carrier.residual / carrier.sample_rate
    samples, pickup = without_pickup(carrier.samples, step, most, at_zero=carrier.at_zero)
    if samples is not carrier.samples:
        carrier = replace(carrier, samples=samples, pieces=isolator.pieces(samples))
    return carrier.noting(pickup=pickup)


def _drift(carrier: Carrier, calibration: Imbalance) -> float:
    """How far the offset has moved, relative to the beat, if it follows the optical power."""
    amplitude = carrier.amplitude / carrier.gain
    return abs(amplitude / calibration.amplitude - 1) * abs(calibration.offset) / amplitude


def find_carriers(
    traces: Sequence[Trace],
    beat_frequency: float | None = None,
    max_offset: float | None = None,
    like: Carrier | None = None,
    calibration: Imbalance | None = None,
) -> list[Carrier]:
    """`find_carrier` for the detectors that saw one beat, in a band that suits them all."""
    if len({(len(t), t.sample_rate, t.is_complex) for t in traces}) > 1:
        raise DshlabError(
            f"two detectors must be sampled together, not as {' and '.join(map(repr, traces))}"
        )
    carriers = [find_carrier(t, beat_frequency, max_offset, like, calibration) for t in traces]
    first, last = carriers[0], carriers[-1]
    if abs(first.frequency - last.frequency) > _SAME_BEAT * first.usable:
        beats = " and ".join(format_quantity(c.frequency, "Hz", 4) for c in carriers)
        raise DshlabError(f"the two detectors do not see the same beat note: it lies at {beats}")
    narrowest = min(carriers, key=lambda carrier: carrier.cutoff or np.inf)
    return [
        carrier
        if carrier.cutoff == narrowest.cutoff
        else find_carrier(trace, beat_frequency, max_offset, narrowest, calibration)
        for trace, carrier in zip(traces, carriers, strict=True)
    ]


def needed_duration(trace: Trace, beat_frequency: float | None) -> dict[str, float]:
    """How long a record like `trace` must be to be demodulated: seconds, by what asks for them."""
    needs = {"the spectrum": MIN_SAMPLES / trace.sample_rate}
    if not trace.is_complex:
        beat = find_beat(trace) if beat_frequency is None else within_band(trace, beat_frequency)
        if beat:
            needs |= Isolator(trace, None, 1.0).needed_duration(beat)
    return needs


def within_band(trace: Trace, beat_frequency: float) -> float:
    """A beat frequency as the user gave it, absolute or from the centre, in the trace's terms."""
    beat, nyquist = finite("beat frequency", beat_frequency), trace.sample_rate / 2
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


def find_beat(trace: Trace) -> float | None:
    """Hz in the samples: the line that the analysis takes for the beat note; None for no line."""
    rows = excerpts(trace.samples, *_EXCERPTS)
    silent = not rows.any() if trace.is_complex else (rows == rows.flat[0]).all()
    if silent or len(trace) < _FEWEST_TO_SEARCH:
        return None
    return _search(Isolator(trace, None, 1 / _peak(rows)), rows)


def _peak(rows: Array) -> float:
    return float(np.abs(rows.astype(np.result_type(rows.dtype, np.float32))).max())


def _search(isolator: Isolator, rows: Array) -> float | None:
    trace = isolator.trace

    def steady(beat: float) -> bool:
        try:
            carrier = replace(isolator, max_offset=None).widest_safe(beat)
        except DshlabError:
            return False
        return carrier.snr >= LEAST_SNR and carrier.sample_rate > _BROAD_BAND * trace.sample_rate

    return search_beat(trace, rows, 1 / isolator.gain, steady)
