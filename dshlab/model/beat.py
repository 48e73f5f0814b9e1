"""The spectrum of the beat's phase, from a laser, a response and a receiver.

It is written as f² times that spectrum, in Hz²/Hz: |H|²·S_ν + b·f² in the paper's case.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from dshlab._types import Floats, Values
from dshlab.model.cells import Cells, pool, unpooled
from dshlab.model.laser import Curve, Term, total_noise
from dshlab.model.receiver import ReceiverModel
from dshlab.model.response import Interferometer, Response
from dshlab.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Setup:
    """All that lies between the laser and the spectrum."""

    nominal: Response
    receiver: ReceiverModel

    def response(self, values: Values) -> Response:
        """With the delay among `values`."""
        return self.nominal if self.nominal.delay is None else Interferometer(values["delay"])

    def pool(self, spectrum: Spectrum, values: Values) -> Cells:
        return pool(spectrum, self.response(values))

    def transfer(self, values: Values, cells: Cells) -> Curve:
        """What multiplies S_ν."""
        return self.receiver.transfer(values, cells, self.nominal.mean)

    @staticmethod
    def observed(laser: Floats, transfer: Curve, background: Curve) -> Curve:
        """The beat's spectrum for this S_ν, and its derivatives by the set-up's parameters."""
        slopes = dict(background[1])
        for name, slope in transfer[1].items():
            slopes[name] = laser * slope + slopes.get(name, 0.0)
        return laser * transfer[0] + background[0], slopes

    def on_bins(self, values: Values, spectrum: Spectrum) -> tuple[Floats, Floats]:
        """The phase's spectrum for each Hz²/Hz of the laser, and the background in rad²/Hz."""
        bins, square = unpooled(spectrum, self.response(values)), spectrum.frequency**2
        background = self.receiver.background(values, bins, by_bench=False)[0]
        return self.transfer(values, bins)[0] / square, background / square


@dataclass(frozen=True, eq=False)
class Model:
    """A laser whose noise is a sum of terms, seen through a set-up."""

    terms: tuple[Term, ...]
    setup: Setup

    def with_term(self, term: Term) -> Model:
        return replace(self, terms=(*self.terms, term))

    def frequency_noise(self, values: Values, f: Floats) -> Floats:
        """S_ν in Hz²/Hz."""
        return total_noise(self.terms, values, f)[0]

    def __call__(self, values: Values, cells: Cells) -> Curve:
        laser, by_laser = total_noise(self.terms, values, cells.frequency)
        transfer = self.setup.transfer(values, cells)
        background = self.setup.receiver.background(values, cells)
        total, slopes = self.setup.observed(laser, transfer, background)
        return total, slopes | {name: transfer[0] * slope for name, slope in by_laser.items()}
