"""The semiconductor laser of Kantner and Mertenskötter: parameters, steady state and theory.

With P photons, N carriers, and the modal gain G and spontaneous emission G_sp per second,

    dP/dt = −γ·(P − P_th) + G·P + G_sp + noise
    dφ/dt = α/2·G + noise
    dN/dt = η·I/q − R(N) − G·P − G_sp + noise.
"""

from __future__ import annotations

import math
import os
import tomllib
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError, finite, one_of, positive
from dshlab.units import SPEED_OF_LIGHT, format_quantity

ELEMENTARY_CHARGE = 1.602176634e-19
PARTS = ("white", "photon", "phase", "carrier")
PRESETS = {
    # The paper's table, with the two misprints that docs/simulator.md lists put right.
    "paper": {
        "photon_decay_rate": 2e9,
        "thermal_photons": 2.7e-20,
        "confinement": 0.01,
        "gain_coefficient": 3.54e5,
        "group_index": 3.9,
        "transparency_carriers": 2.5e9,
        "gain_compression": 1e-8,
        "alpha": 3.0,
        "current": 0.2,
        "injection_efficiency": 0.9,
        "recombination_a": 1e8,
        "recombination_b": 1e-16,
        "recombination_c": 4e-42,
        "volume": 1.25e-15,
        "photon_flicker": 5e5,
        "photon_exponent": 1.4,
        "carrier_flicker": 1e9,
        "carrier_exponent": 1.0,
    }
}
_MAY_BE_ZERO = ("thermal_photons", "gain_compression", "recombination", "flicker")


@dataclass(frozen=True, kw_only=True)
class RateEquationLaser:
    """A single-mode semiconductor laser above threshold. Vary one with `dataclasses.replace`.

    Attributes
    ----------
    photon_decay_rate
        γ in 1/s.
    confinement
        Γ, the mode's share in the active region.
    gain_coefficient, transparency_carriers, gain_compression
        g0 in 1/m, N_tr and ε of the gain g0·ln(N/N_tr)/(1 + εP).
    group_index
        n_g.
    alpha
        The linewidth enhancement factor.
    current, injection_efficiency
        I in A, and η.
    recombination_a, recombination_b, recombination_c, volume
        A in 1/s, B in m³/s, C in m⁶/s and V in m³ of R = A·N + B·N²/V + C·N³/V².
    thermal_photons
        P_th.
    photon_flicker, photon_exponent
        σ in s^(−(1+ν)/2), and ν. Independent forces 2Pσ·F and σ·F drive the photons and the
        phase, where each F has the two-sided spectrum 1/ω^ν.
    carrier_flicker, carrier_exponent
        The same for the force √N·σ·F on the carriers.
    """

    photon_decay_rate: float
    confinement: float
    gain_coefficient: float
    transparency_carriers: float
    gain_compression: float = 0.0
    group_index: float
    alpha: float
    current: float
    injection_efficiency: float = 1.0
    recombination_a: float
    recombination_b: float = 0.0
    recombination_c: float = 0.0
    volume: float
    thermal_photons: float = 0.0
    photon_flicker: float = 0.0
    photon_exponent: float = 1.0
    carrier_flicker: float = 0.0
    carrier_exponent: float = 1.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            label, value = f"parameter {name}", getattr(self, name)
            if name == "alpha":
                value = finite(label, value)
            else:
                value = positive(label, value, or_zero=any(word in name for word in _MAY_BE_ZERO))
            if name in ("confinement", "injection_efficiency") and value > 1:
                raise DshlabError(f"the {label} is a share, at most 1, not {value:g}")
            if name.endswith("exponent") and value >= 2:
                raise DshlabError(f"the {label} must lie between 0 and 2, not {value:g}")
            object.__setattr__(self, name, value)
        if not (self.recombination_a or self.recombination_b or self.recombination_c):
            raise DshlabError("at least one of recombination_a, _b and _c must be above zero")
        try:
            with np.errstate(all="raise", under="ignore"):
                self._require_lasing()
        except (ArithmeticError, ValueError, RuntimeError) as error:
            raise DshlabError(
                "these parameters give no steady state that lases: check that they are in SI units"
            ) from error

    @classmethod
    def preset(cls, name: str) -> RateEquationLaser:
        """The built-in laser called `name`. The only one is "paper"."""
        return cls(**PRESETS[one_of("laser", name, PRESETS)])

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> RateEquationLaser:
        """The laser in the TOML file at `path`, where `preset = "paper"` supplies the rest."""
        try:
            given = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise DshlabError(f"cannot read {path}: {error.strerror or error}") from error
        except ValueError as error:
            raise DshlabError(f"{path} is not a TOML file in UTF-8: {error}") from error
        try:
            preset = given.pop("preset", None)
            for name in given:
                one_of("parameter", name, [field.name for field in fields(cls)])
            if preset is not None:
                return replace(cls.preset(str(preset)), **given)
            missing = [f.name for f in fields(cls) if f.default is MISSING and f.name not in given]
            if missing:
                raise DshlabError(f'give {", ".join(missing)}, or start from preset = "paper"')
            return cls(**given)
        except DshlabError as error:
            raise DshlabError(f"{path}: {error}") from error

    @property
    def threshold_current(self) -> float:
        """A, at which the uncompressed gain meets the loss."""
        carriers = self.transparency_carriers * math.exp(self.photon_decay_rate / self._modal_gain)
        return self._recombination(carriers) * ELEMENTARY_CHARGE / self.injection_efficiency

    @property
    def photons(self) -> float:
        """P in the steady state."""
        return self._balancing_photons(self.carriers)

    @cached_property
    def carriers(self) -> float:
        """N in the steady state."""
        from scipy.optimize import brentq

        def growth(carriers: float) -> float:
            return self._drift(max(self._balancing_photons(carriers), 0.0), carriers)[0]

        most = self.transparency_carriers
        while self._recombination(most) < self._pump:
            most *= 2
        return brentq(growth, self.transparency_carriers / 2, most, xtol=1e-300, rtol=1e-15)

    @property
    def linewidth(self) -> float:
        """Hz, the intrinsic linewidth: π times the white frequency noise at low frequencies."""
        return math.pi * float(self.frequency_noise(0.0, "white"))

    def frequency_noise(self, frequency: ArrayLike, part: str | None = None) -> Floats:
        """S_ν in Hz²/Hz, one-sided, at `frequency` (Hz), from the linearised equations.

        `part` picks the "white" sources, or the coloured "photon", "phase" or "carrier" source.
        """
        return (np.abs(self._responses(frequency, part)[0]) ** 2).sum(axis=0)

    def intensity_noise(self, frequency: ArrayLike, part: str | None = None) -> Floats:
        """The RIN of the photon number in 1/Hz, one-sided, at `frequency` (Hz).

        `part` picks the sources, as in `frequency_noise`.
        """
        return (np.abs(self._responses(frequency, part)[1]) ** 2).sum(axis=0)

    def _require_lasing(self) -> None:
        threshold = self.threshold_current
        if self.current <= threshold:
            amount = format_quantity(threshold, "A") if threshold < 1e6 else f"{threshold:.2g} A"
            raise DshlabError(
                f"the laser is below threshold: it needs more than {amount} and has "
                f"{format_quantity(self.current, 'A')}. Raise the current or lower the losses"
            )
        if not (self.photons > 0 and 0 < self.linewidth < math.inf):
            raise ArithmeticError

    @property
    def _modal_gain(self) -> float:
        """Γ·v_g·g0 in 1/s."""
        return self.confinement * SPEED_OF_LIGHT / self.group_index * self.gain_coefficient

    @property
    def _pump(self) -> float:
        """Carriers per second."""
        return self.injection_efficiency * self.current / ELEMENTARY_CHARGE

    def _recombination(self, carriers: float) -> float:
        density = carriers / self.volume
        rate = self.recombination_b + self.recombination_c * density
        return carriers * (self.recombination_a + rate * density)

    def _balancing_photons(self, carriers: float) -> float:
        """The P whose loss takes up what recombination leaves of the pump."""
        surplus = self._pump - self._recombination(carriers)
        return self.thermal_photons + surplus / self.photon_decay_rate

    def _emission(self, photons: float, carriers: float) -> tuple[float, float]:
        """G and G_sp in 1/s."""
        scale = self._modal_gain / (1 + self.gain_compression * photons)
        inversion = carriers / self.transparency_carriers
        return scale * np.log(inversion), scale * np.log(1 + inversion**2) / 2

    def _drift(self, photons: float, carriers: float) -> tuple[float, float, float]:
        """dP/dt, dN/dt and dφ/dt without noise."""
        gain, spontaneous = self._emission(photons, carriers)
        emitted = gain * photons + spontaneous
        return (
            emitted - self.photon_decay_rate * (photons - self.thermal_photons),
            self._pump - self._recombination(carriers) - emitted,
            self.alpha / 2 * gain,
        )

    @cached_property
    def _jacobian(self) -> Array:
        """`_drift` by P and N in the steady state. An imaginary step has no cancellation."""
        nudged = np.array([self.photons, self.carriers]) + 1e-20j * np.eye(2)
        return np.array([self._drift(*state) for state in nudged]).imag.T / 1e-20

    def _responses(self, frequency: ArrayLike, part: str | None = None) -> Array:
        """The complex amplitudes per √Hz of δν and of δP/P: [which, source, frequency]."""
        f = np.asarray(frequency, float)
        parts = PARTS if part is None else (one_of("part", part, PARTS),)
        if not (np.isfinite(f) & ((f >= 0) if parts == ("white",) else (f > 0))).all():
            raise DshlabError("the frequencies must be finite and above zero")
        omega = 2 * np.pi * f
        (pp, pn), (np_, nn), (phase_p, phase_n) = self._jacobian
        by_p, by_n = 1j * omega - pp, 1j * omega - nn
        inverse = 1 / (by_p * by_n - pn * np_)
        rows = []
        for name in parts:
            exponent, forces = self._forces[name]
            size = math.sqrt(2) * omega ** (-exponent / 2)  # the forces are two-sided
            for on_p, on_n, on_phase in forces:
                photons = (by_n * on_p + pn * on_n) * inverse
                carriers = (np_ * on_p + by_p * on_n) * inverse
                turning = phase_p * photons + phase_n * carriers + on_phase
                rows.append((size / (2 * np.pi) * turning, size / self.photons * photons))
        return np.array(rows).swapaxes(0, 1)

    @cached_property
    def _forces(self) -> dict[str, tuple[float, list[tuple[float, float, float]]]]:
        """For each part its exponent, and how each independent source pushes P, N and φ."""
        p, n, thermal = self.photons, self.carriers, self.thermal_photons
        gain, spontaneous = self._emission(p, n)
        # Events per second: at the mirrors, between light and matter, and of the carriers alone.
        mirrors = math.sqrt(self.photon_decay_rate * (p + thermal + 2 * thermal * p))
        exchange = math.sqrt((2 * spontaneous - gain) * p + spontaneous)
        electrical = math.sqrt(self._pump + self._recombination(n))
        diffusion = math.hypot(mirrors, exchange) / (2 * p)
        white = [(mirrors, 0, 0), (exchange, -exchange, 0), (0, electrical, 0), (0, 0, diffusion)]
        return {
            "white": (0.0, list(white)),
            "photon": (self.photon_exponent, [(2 * p * self.photon_flicker, 0, 0)]),
            "phase": (self.photon_exponent, [(0, 0, self.photon_flicker)]),
            "carrier": (self.carrier_exponent, [(0, math.sqrt(n) * self.carrier_flicker, 0)]),
        }
