"""Faults of the receiver: offset, I/Q imbalance and clipping.

Offset and imbalance put the beat's phasor on an ellipse that is not about zero. They are found by
fitting that ellipse (P. L. M. Heydemann, Appl. Opt. 20, 3382, 1981).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array
from dshlab.demod.sampling import excerpts
from dshlab.errors import DshlabError
from dshlab.trace import LazySamples, Trace

_SIGNIFICANT = 6.0  # standard errors; so many that no clean record is corrected by chance
_NEGLIGIBLE = 1e-5  # of the carrier's amplitude; a spur of −100 dB is not worth a slower loop
_PIECE = 512  # samples over which a fade is taken as steady
_PIECES = 8  # from each excerpt; 64 in all tell an image to 1e-3 at an SNR of 20
_TURNING = 0.05  # of the variance; with less of it between the pieces, each holds a turn or more
_ROUNDS = 20  # of correction, at most; a 3×3 coupler needs about ten
_CONVERGED = 0.1  # of a standard error; a smaller correction is the last
_LARGEST_IMAGE = 0.5  # axes of 3 to 1; a 3×3 coupler has 0.27
# The mean of exp(iφ), and of exp(2iφ), is under this if the phase covers 60% of a turn evenly.
_GOES_ROUND = 0.5
# Many short excerpts catch a phase that was turned slowly, by hand.
_CALIBRATION_EXCERPTS = (128, 509)  # samples in each, and how many
# Relative variance of the corrected amplitude. Noise has 0.21, and a clean ellipse under 0.01.
_CALIBRATION_WOBBLE = 0.03

_CLIP_SAMPLES = 4096  # from each excerpt; enough to count a share of 0.1%
_FEWEST_CLIPPED = 16  # fewer samples at the extreme are chance
# Clipping is a top code fuller than a sine makes it, by this factor and by this share besides.
_CLIP_FACTOR, _CLIP_SHARE = 1.5, 0.002


@dataclass(frozen=True)
class Imbalance:
    """An I/Q receiver's errors, and the amplitude of the beat note that showed them."""

    offset: complex  # V
    image: complex  # the mirror image's amplitude, relative to the beat's
    amplitude: float  # V, after correction


class Balanced(LazySamples):
    """I/Q samples without their receiver's offset and mirror image."""

    def __init__(self, source: Array | LazySamples, imbalance: Imbalance) -> None:
        self._source, self._imbalance = source, imbalance
        self.dtype = np.result_type(source.dtype, np.complex64)

    def __len__(self) -> int:
        return len(self._source)

    def read(self, start: int, stop: int) -> Array:
        with np.errstate(invalid="ignore"):  # infinities are reported by whoever reads these
            return _balance(self._source[start:stop], self._imbalance.offset, self._imbalance.image)


def _balance(z: Array, offset: complex, image: complex) -> Array:
    centred = z - offset
    return centred - image * centred.conj()


def goes_round(z: Array) -> bool:
    """Whether the phasor runs round zero, and does not stay on an arc or a line."""
    direction = np.exp(1j * np.angle(z))
    return bool(max(abs(direction.mean()), abs((direction**2).mean())) < _GOES_ROUND)


def find_imbalance(rows: Array) -> Imbalance | None:
    """The offset and image that make the beat's phasor run on a circle, if it does not.

    They show only if the phasor goes all the way round. `rows` are excerpts of the record.
    """
    size = min(_PIECE, rows.shape[1])
    z = rows[:, : min(rows.shape[1] // size, _PIECES) * size].reshape(-1, size).astype(complex)
    if not (scale := float(np.abs(z).max())):
        return None
    z /= scale
    # With a turn or more in each piece, a fade can be told from an offset piece by piece.
    turning = np.mean(np.abs(z.mean(axis=1) - z.mean()) ** 2) < _TURNING * z.var()
    axis = 1 if turning else None
    offset = image = 0j
    for attempt in range(_ROUNDS):
        change, error = _ellipse(_balance(z, offset, image), axis)
        if attempt == 0 and (np.abs(change) < np.maximum(_SIGNIFICANT * error, _NEGLIGIBLE)).all():
            return None
        offset, image = offset + complex(*change[:2]), image + complex(*change[2:])
        if abs(image) > _LARGEST_IMAGE:
            return None
        if (np.abs(change) < _CONVERGED * (error + _NEGLIGIBLE)).all():
            break
    balanced = _balance(z, offset, image)
    if goes_round(balanced) and _wobble(balanced, axis) < _wobble(z, axis):
        return Imbalance(offset * scale, image, float(np.abs(balanced).mean()) * scale)
    return None


def calibrate(trace: Trace) -> Imbalance:
    """The errors of the receiver that took `trace`, a record in which the phase goes round."""
    if not trace.is_complex:
        raise DshlabError(
            "a calibration record must be I/Q, like the record that it calibrates: pair the two "
            "detectors (--iq 0,1), or for a real beat note give a dark record instead"
        )
    rows = excerpts(trace.samples, *_CALIBRATION_EXCERPTS).astype(complex)
    found = find_imbalance(rows) or Imbalance(0j, 0j, float(np.abs(rows).mean()))
    if found.amplitude:
        balanced = _balance(rows, found.offset, found.image) / found.amplitude
        if goes_round(balanced) and _wobble(balanced, None) < _CALIBRATION_WOBBLE:
            return found
    raise DshlabError(
        "the calibration record does not trace an ellipse: record while the phase goes round at "
        "least once at a steady optical power, by tuning the laser or warming the fibre"
    )


def _ellipse(z: Array, axis: int | None) -> tuple[Array, Array]:
    """Regress |z|² = r² + 2 Re(z·d*) + 2 Re(z²·ε*): the parts of d and ε, and their errors."""
    square = z * z
    terms = np.stack([z.real, z.imag, square.real, square.imag, (z.real**2 + z.imag**2) / 2])
    terms -= terms.mean(axis=2 if axis else (1, 2), keepdims=True)
    design, power = terms[:4].reshape(4, -1), terms[4].reshape(-1)
    inverse = np.linalg.pinv(design @ design.T)
    change = inverse @ (design @ power)
    residual = power - change @ design
    white = np.abs(np.diag(inverse)) * np.mean(residual**2)
    # A laser's intensity noise is not white: ask too how the pieces differ in what they say.
    pulls = inverse @ (design * residual).reshape(4, len(z), -1).sum(axis=2)
    runs = np.add.reduceat(pulls, np.arange(0, len(z), _PIECES), axis=1)
    return change, np.sqrt(np.max([white, (pulls**2).sum(axis=1), (runs**2).sum(axis=1)], axis=0))


def _wobble(z: Array, axis: int | None) -> float:
    """The amplitude's relative variance."""
    amplitude = np.abs(z)
    return float(np.mean(amplitude.var(axis=axis)) / np.mean(amplitude**2))


def clipped_share(rows: Array) -> float:
    """The share of the samples in `rows` that sit at a converter's limit; zero if none do."""
    flat = rows[:, :_CLIP_SAMPLES].reshape(-1)
    share = 0.0
    for part in (flat.real, flat.imag) if np.iscomplexobj(flat) else (flat,):
        for x in (part.astype(float), -part.astype(float)):
            at_limit = x == x.max()
            if at_limit.sum() < _FEWEST_CLIPPED or at_limit.all():
                continue
            # A sine lingers at its crest, so its top code is full even without clipping.
            quantum = x.max() - x[~at_limit].max()
            natural = np.sqrt(2 * quantum / (x.max() - x.mean())) / np.pi
            if at_limit.mean() > _CLIP_FACTOR * natural + _CLIP_SHARE:
                share += float(at_limit.mean())
    return min(share, 1.0)
