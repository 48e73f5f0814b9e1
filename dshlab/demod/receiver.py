"""Faults of the receiver: offset, I/Q imbalance and clipping."""

import numpy as np

from dshlab._types import Array
from dshlab.trace import LazySamples

_SIGNIFICANT = 6.0  # standard errors
_NEGLIGIBLE = 1e-5  # of the carrier's amplitude
_PIECE = 512  # samples over which a fade is taken as steady
_PIECES = 8  # from each excerpt


class Balanced(LazySamples):
    """I/Q samples without their `offset` (volts) and mirror `image` (relative amplitude)."""

    def __init__(self, source: Array | LazySamples, offset: complex, image: complex) -> None:
        self._source, self.offset, self.image = source, offset, image
        self.dtype = np.result_type(source.dtype, np.complex64)

    def __len__(self) -> int:
        return len(self._source)

    def read(self, start: int, stop: int) -> Array:
        with np.errstate(invalid="ignore"):  # infinities are reported by whoever reads these
            return _balance(self._source[start:stop], self.offset, self.image)


def _balance(z: Array, offset: complex, image: complex) -> Array:
    centred = z - offset
    return centred - image * centred.conj()


def find_imbalance(rows: Array) -> tuple[complex, complex] | None:
    """The offset and image that make the beat's phasor run on a circle, if it does not.

    They show only if the phasor goes all the way round. `rows` are excerpts of the record.
    """
    size = min(_PIECE, rows.shape[1])
    z = rows[:, : min(rows.shape[1] // size, _PIECES) * size].reshape(-1, size).astype(complex)
    scale = float(np.sqrt(np.mean(np.abs(z) ** 2)))
    z /= scale
    # With a turn or more in each piece, a fade can be told from an offset piece by piece.
    turning = np.mean(np.abs(z.mean(axis=1) - z.mean()) ** 2) < 0.05 * z.var()
    axis = 1 if turning else None
    offset = image = 0j
    for attempt in range(20):
        change, error = _ellipse(_balance(z, offset, image), axis)
        if attempt == 0 and (np.abs(change) < np.maximum(_SIGNIFICANT * error, _NEGLIGIBLE)).all():
            return None
        offset, image = offset + complex(*change[:2]), image + complex(*change[2:])
        if abs(image) > 0.5:
            return None
        if (np.abs(change) < 0.1 * error + 0.1 * _NEGLIGIBLE).all():
            break
    balanced = _balance(z, offset, image)
    direction = np.exp(1j * np.angle(balanced))
    circles = max(abs(direction.mean()), abs((direction**2).mean())) < 0.5
    if circles and _wobble(balanced, axis) < _wobble(z, axis):
        return offset * scale, image
    return None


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
    amplitude = np.abs(z)
    return float(np.mean(amplitude.var(axis=axis)) / np.mean(amplitude**2))


def clipped_share(rows: Array) -> float:
    """The share of the samples that sit at a converter's limit; zero if none do."""
    flat = rows[:, :4096].reshape(-1)
    share = 0.0
    for part in (flat.real, flat.imag) if np.iscomplexobj(flat) else (flat,):
        for x in (part.astype(float), -part.astype(float)):
            at_limit = x == x.max()
            if at_limit.sum() < 16 or at_limit.all():
                continue
            # A sine lingers at its crest, so its top code is full even without clipping.
            quantum = x.max() - x[~at_limit].max()
            natural = np.sqrt(2 * quantum / (x.max() - x.mean())) / np.pi
            if at_limit.mean() > 1.5 * natural + 0.002:
                share += float(at_limit.mean())
    return min(share, 1.0)
