"""A laser given by its frequency-noise spectrum."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from dshlab._types import Floats
from dshlab.errors import DshlabError, positive

_STEEPEST = 6
_FEATURES = {
    "bumps": ("frequency", "width", "height"),
    "tones": ("frequency", "deviation"),
    "changes": ("time", "linewidth"),
}


@dataclass(frozen=True)
class Laser:
    """S_ν = linewidth/π + flicker/f^exponent + walk/f² + bumps, one-sided, and tones.

    Attributes
    ----------
    linewidth
        Hz, the Lorentzian's full width at half maximum.
    flicker, walk
        Hz²/Hz at 1 Hz.
    bumps
        Gaussian peaks, each (frequency in Hz, full width in Hz, height in Hz²/Hz).
    tones
        Sinusoidal modulations, each (frequency in Hz, peak deviation in Hz).
    changes
        Each (time in s, linewidth in Hz): from that time in a record on, the laser has that
        linewidth, as when feedback sets in. `frequency_noise` is that before the first.
    """

    linewidth: float
    flicker: float = 0.0
    exponent: float = 1.0
    _: KW_ONLY
    walk: float = 0.0
    bumps: tuple[tuple[float, float, float], ...] = ()
    tones: tuple[tuple[float, float], ...] = ()
    changes: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        for name in ("linewidth", "flicker", "exponent", "walk"):
            positive(name, getattr(self, name), or_zero=True)
        if self.exponent > _STEEPEST:
            raise DshlabError(f"the exponent must be at most {_STEEPEST}, not {self.exponent:g}")
        for name, keys in _FEATURES.items():
            try:
                checked = tuple(
                    tuple(positive(f"{k} of the {name}", v) for k, v in zip(keys, one, strict=True))
                    for one in getattr(self, name)
                )
            except (TypeError, ValueError):
                raise DshlabError(f"the {name} must be a list of ({', '.join(keys)})") from None
            object.__setattr__(self, name, checked)

    def frequency_noise(self, frequency: ArrayLike) -> Floats:
        """S_ν in Hz²/Hz at `frequency` (Hz), without the tones."""
        f = np.asarray(frequency, float)
        psd = self.linewidth / np.pi + self.flicker / f**self.exponent + self.walk / f**2
        for centre, width, height in self.bumps:
            psd = psd + height * np.exp2(-((2 * (f - centre) / width) ** 2))
        return psd
