"""Isolates a beat note in the widest band in which its phase does not slip."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.demod.baseband import FLAT, Baseband
from dshlab.demod.fixed_phasor import Pickup
from dshlab.demod.iq_correction import Imbalance
from dshlab.demod.sampling import excerpts, too_short
from dshlab.errors import NoBeatError, NoSignalError
from dshlab.trace import LazySamples, Trace
from dshlab.units import format_quantity

ANALYZER_FLAT = 0.4  # of the sample rate, on either side of an I/Q receiver's centre
SAFE_SNR = 20.0  # per sample: under one slip in 1e10 samples
LEAST_SNR = 5.0  # below this there is a slip in every segment
_NOISE_SNR = 2.2  # the estimate saturates near 1.8 when noise is all there is
_MIN_BASEBAND = 512  # samples: two of the spectrum's shortest segments

# A carrier is judged by pieces of it: short enough for a fade to be steady in each, and long enough
# to tell the SNR to 9%. They come three to an excerpt.
_PIECE, _PIECES_PER_EXCERPT = 256, 3
# Excerpts; fewer where each takes so many of the trace's samples that reading them would be slow.
_EXCERPTS, _FEW_EXCERPTS, _HEAVY_DECIMATION = 24, 6, 300
_LIT = 0.3  # of the usual amplitude; a piece with less has faded
# The usual amplitude is this quantile of the pieces', so three quarters of a record may be dark.
_USUAL = 0.75
_POORER = 0.7  # the quantile of the pieces' noise that counts, since slips happen in the worst

_SURE = 5  # standard errors; few pieces give a median with long tails
_OFF_CENTRE = 0.01  # of the cutoff; a filter that misses the beat by more is moved
# Each step narrows the band by what the SNR asks for, with this margin, but by at least the margin
# and at most a half; while there is nothing but noise, by more.
_MARGIN, _BOLDEST_STEP, _BLIND_STEP = 0.8, 0.5, 0.3
_PAST_BEST = 0.6  # of the best SNR so far; below this the filter is cutting into the beat itself
_NARROWEST = 1e-4  # of the sample rate; a narrower filter's frames would not fit the memory
# Of the cutoff that shuts a neighbour out. A signal further from the frequency given is that
# neighbour's wing, and one this far still has most of the band.
_NEARER = 1 / 3
_NEAR = 0.1  # of the widest cutoff: how far a beat may lie from the frequency that the user gave


@dataclass(frozen=True, eq=False)
class Carrier:
    """A beat note, ready for the arctangent. Frequencies are in Hz."""

    samples: Array | LazySamples  # complex
    sample_rate: float
    shift: float  # what the trace was mixed with to give `samples`
    cutoff: float | None  # of the filter that was applied; None for none
    usable: float  # the largest offset from the beat at which both sidebands should be whole
    pieces: Array  # excerpts of `samples` in which the beat has not faded, a row each
    gain: float = 1.0  # what the trace was multiplied by
    mirrors: tuple[float, ...] = ()  # distances from a real beat note to its mirror images
    narrowed: bool = False  # `usable` was cut to keep the phase from slipping
    clipped: float = 0.0  # share of the samples
    imbalance: Imbalance | None = None  # which was corrected
    at_zero: bool = False  # I/Q whose phasor stays on an arc
    homodyne: bool = False  # `at_zero`, from a hybrid or a 3×3 coupler and not from an analyzer
    uncalibrated: bool = False  # `homodyne`, and nothing tells the receiver's errors
    offset_drift: float = 0.0  # since the calibration, at most; relative to the beat's amplitude
    pickup: Pickup = field(default_factory=Pickup)

    def noting(self, **findings: Any) -> Carrier:
        """Like `replace` for fields that leave the pieces alone: what those told is kept."""
        other = copy.copy(self)
        vars(other).update(findings)
        return other

    @cached_property
    def _frequencies(self) -> Array:
        """The beat's frequency within `samples`, in each piece."""
        products = self.pieces[:, 1:] * self.pieces[:, :-1].conj()
        rough = np.angle(products.sum())
        steps = rough + np.angle(products * np.exp(-1j * rough)).mean(axis=1)
        return steps * self.sample_rate / (2 * np.pi)

    @cached_property
    def residual(self) -> float:
        """The beat's frequency within `samples`."""
        return float(np.median(self._frequencies))

    @cached_property
    def frequency(self) -> float:
        """The beat's frequency in the trace: for I/Q, its offset from the centre."""
        return self.shift + self.residual

    @cached_property
    def frequency_scatter(self) -> float:
        """The standard deviation of the pieces' frequencies; `frequency` is known better."""
        return float(np.std(self._frequencies))

    @property
    def frequency_error(self) -> float:
        """How far `frequency` may be off: `_SURE` standard errors of the pieces' median."""
        return _SURE * self.frequency_scatter * float(np.sqrt(np.pi / 2 / len(self.pieces)))

    @cached_property
    def amplitude(self) -> float:
        """Of `samples`."""
        return float(np.median(np.abs(self.pieces).mean(axis=1)))

    @cached_property
    def snr(self) -> float:
        """Carrier over noise in one sample, in the poorer parts of the record that hold a beat."""
        return _snr(self.pieces)

    @property
    def offset(self) -> float:
        """The offset or the pick-up that was removed, relative to the beat's amplitude."""
        offset = abs(self.imbalance.offset) * self.gain / self.amplitude if self.imbalance else 0.0
        return max(offset, self.pickup.size * self.pickup.removed)

    @property
    def image(self) -> float:
        """The mirror image that was removed, likewise."""
        return abs(self.imbalance.image) if self.imbalance else 0.0


def _snr(pieces: Array) -> float:
    amplitude = np.abs(pieces)
    level = amplitude.mean(axis=1, keepdims=True)
    if not level.all():
        return 0.0
    # Half the noise is in the amplitude.
    return float(0.5 / max(np.quantile((amplitude / level).var(axis=1), _POORER), 1e-30))


def lit_pieces(rows: Array) -> Array:
    """Excerpts cut into pieces, without those in which the beat has faded or is blocked."""
    pieces = rows[:, : rows.shape[1] // _PIECE * _PIECE].reshape(-1, _PIECE)
    level = np.abs(pieces).mean(axis=1)
    usual = pieces[level >= _LIT * np.quantile(level, _USUAL)]
    if _snr(usual) >= LEAST_SNR:
        return usual
    # In a record that is nearly all dark, the usual pieces are noise.
    bright = pieces[level >= _LIT * level.max()]
    return bright if _snr(bright) >= LEAST_SNR else usual


@dataclass(frozen=True)
class Isolator:
    """Makes carriers of one trace. Frequencies are in Hz."""

    trace: Trace
    max_offset: float | None  # the top of the band wanted
    gain: float  # keeps any units within the range of float32

    def in_band(self, beat: float, cutoff: float | None) -> Carrier:
        """The band within `cutoff` of `beat`; with None, I/Q samples as they are."""
        trace, usable = self.trace, self._room(beat)[1]
        if cutoff is None:
            return Carrier(
                trace.samples, trace.sample_rate, 0.0, None, usable, self.pieces(trace.samples)
            )
        samples = self.baseband(beat, cutoff)
        mirrors = () if trace.is_complex else (2 * beat, trace.sample_rate - 2 * beat)
        usable, pieces = min(usable, FLAT * cutoff), self.pieces(samples)
        return Carrier(
            samples, samples.sample_rate, samples.shift, cutoff, usable, pieces, self.gain, mirrors
        )

    def baseband(self, beat: float, cutoff: float) -> Baseband:
        """The samples within `cutoff` of `beat`, if there are enough of them."""
        if cutoff * self.trace.duration >= 1:
            samples = Baseband(self.trace, beat, cutoff, self.gain)
            if len(samples) >= _MIN_BASEBAND:
                return samples
        raise too_short(self.trace, self.needed_duration(beat, cutoff))

    def pieces(self, samples: Array | LazySamples) -> Array:
        """`Carrier.pieces` of the demodulated `samples`."""
        heavy = len(self.trace) > _HEAVY_DECIMATION * len(samples)
        rows = excerpts(
            samples, _PIECES_PER_EXCERPT * _PIECE, _FEW_EXCERPTS if heavy else _EXCERPTS
        )
        return lit_pieces(rows.astype(complex))

    def needed_duration(self, beat: float, cutoff: float | None = None) -> dict[str, float]:
        """For `too_short`. It is twice the least, since the filter loses the record's ends."""
        name = f"a beat note at {format_quantity(beat, 'Hz')}"
        return {name: _MIN_BASEBAND / (cutoff or self._room(beat)[0])}

    def widest_safe(self, beat: float, limit: float = np.inf) -> Carrier:
        """Narrow the band, from a cutoff of at most `limit`, until the amplitude is steady.

        Noise makes the amplitude wobble in too wide a band, and the beat's own clipped wings do in
        too narrow a one. Where no band is safe, the steadiest is taken.
        """
        cutoff = min(self._room(beat)[0], limit)
        unfiltered = self.trace.is_complex and limit == np.inf
        best = carrier = self.in_band(beat, None if unfiltered else cutoff)
        miss = abs(carrier.frequency - beat)
        if carrier.snr >= LEAST_SNR and miss > _OFF_CENTRE * cutoff:
            beat = carrier.frequency  # a broad or modulated beat has no peak at its centre
            cutoff = min(self._room(beat)[0], limit - miss)
            best = carrier = self.in_band(beat, None if unfiltered else cutoff)
        widest = carrier.usable
        while (snr := carrier.snr) < SAFE_SNR and snr > _PAST_BEST * best.snr:
            boldest = _BOLDEST_STEP if snr > _NOISE_SNR else _BLIND_STEP
            cutoff *= float(np.clip(_MARGIN * snr / SAFE_SNR, boldest, _MARGIN))
            if not self._can_filter(cutoff):
                break
            carrier = self.in_band(beat, cutoff)
            best = max(best, carrier, key=lambda candidate: candidate.snr)
        return best.noting(narrowed=best.usable < widest)

    def nearest(self, beat: float) -> Carrier:
        """The signal nearest to `beat`, in a band that shuts out any stronger neighbour."""
        best = self.widest_safe(beat)
        while best.snr >= LEAST_SNR:
            miss = abs(best.frequency - beat)
            if miss <= best.frequency_scatter:
                return best
            if self._can_filter((1 - _NEARER) * FLAT * miss):
                nearer = self.widest_safe(beat, FLAT * miss)
                if nearer.snr >= LEAST_SNR and abs(nearer.frequency - beat) < _NEARER * FLAT * miss:
                    best = nearer
                    continue
            if miss <= _NEAR * self._room(best.frequency)[0]:
                break
            given, found = (format_quantity(f, "Hz", 4) for f in (beat, best.frequency))
            raise NoSignalError(
                f"no beat note at the {given} given, but there is one at {found} in the record: "
                "check the unit, give that frequency, or leave it out (--beat)"
            )
        return best

    def _can_filter(self, cutoff: float) -> bool:
        long_enough = cutoff * self.trace.duration >= _MIN_BASEBAND
        return long_enough and cutoff >= _NARROWEST * self.trace.sample_rate

    def _room(self, beat: float) -> tuple[float, float]:
        """The widest useful cutoff about `beat`, and the offset up to which all is flat."""
        trace, top, rate = self.trace, self.max_offset, self.trace.sample_rate
        if trace.is_complex:
            edge = min(trace.bandwidth / 2, rate / 2) if trace.bandwidth else ANALYZER_FLAT * rate
            usable = edge - abs(beat) if top is None else min(top, rate / 2 - abs(beat))
            cutoff = min(max(usable, edge - abs(beat)) / FLAT, rate / 2)
        else:
            cutoff = min(beat, rate / 2 - beat)
            usable = top or (trace.bandwidth or np.inf) - beat
        if min(usable, cutoff) <= 0:
            raise NoBeatError(
                f"the beat note at {format_quantity(beat, 'Hz')} lies outside the receiver's flat "
                "band, so one sideband is lost: tune the receiver to the beat or raise the sample "
                "rate"
            )
        return cutoff, usable
