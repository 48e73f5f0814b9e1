"""The result of an analysis, as text and as JSON."""

from __future__ import annotations

import html
import math
import os
import textwrap
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dshlab._types import Floats
from dshlab._version import __version__
from dshlab.derived import Derived, tables
from dshlab.derived.band_levels import band_levels
from dshlab.derived.beat import fitted_beat
from dshlab.derived.reconstruction import FrequencyNoise
from dshlab.errors import plain_text
from dshlab.estimate import Estimate, Linewidth
from dshlab.fit import BandLevels, Contribution, Fit
from dshlab.fit.goodness import REJECTED
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.mask import NoiseMask
from dshlab.notices import Notice
from dshlab.results.budget_text import budget_table, largest_text
from dshlab.results.history import History, history_entries
from dshlab.results.methods import methods_paragraph
from dshlab.results.other_inputs import other_rows, part_entries
from dshlab.results.run import Run
from dshlab.results.source import Record
from dshlab.results.sweeps import sweep_entries, sweep_rows
from dshlab.results.verdict import Verdict, judge
from dshlab.results.verdict_text import verdict_entries, verdict_rows
from dshlab.results.wording import CONDITIONS, span_text
from dshlab.units import SPEED_OF_LIGHT, format_quantity, frequency_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dshlab.results.intensity import IntensityNoise

FORMAT_VERSION = 1
_BASES = {
    "plateau": "plateau (the spectrum is flat from {})",
    "model": "model (the plateau is inferred from {})",
    "limit": "limit (no plateau shows; set by {})",
}
_ESTIMATORS = {
    "model": "the model's best fit",
    "band_levels": "the band levels",
    "consistency": "the consistency method",
    "parts": "the parts' weighted mean",
    "posterior": "the model's posterior",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A linewidth measurement. Intervals are 95%.

    Attributes
    ----------
    fit
        Every fitted parameter, the lines and bumps found, and the observed spectrum.
    frequency_noise
        The laser's spectrum.
    warnings
        Read them before quoting the numbers.
    source
        What was analysed.
    settings
        The keyword arguments with which `analyze` makes this result again.
    version
        Of the dshlab that made it.
    created
        When it was made, as ISO 8601 with the offset from UTC; None if its file does not say.
    history
        The plateau's level and the beat against time; None for a sweep, and for a result that was
        stored without it.
    verdict
        Against a limit or a mask; None unless the result was `judged`.
    run
        Its file and the user's own columns, if it was made by `dshlab analyze`.
    """

    fit: Fit
    frequency_noise: FrequencyNoise
    warnings: tuple[Notice, ...]
    source: Record
    settings: dict[str, Any]
    version: str = __version__
    created: str | None = None
    history: History | None = None
    verdict: Verdict | None = None
    run: Run | None = None

    @property
    def label(self) -> str | None:
        """The user's name for the laser or the run."""
        return self.settings.get("label")

    @property
    def optical_frequency(self) -> float | None:
        """Hz, if the wavelength was given. The Allan deviation over it is the fractional one."""
        wavelength = self.settings.get("wavelength")
        return SPEED_OF_LIGHT / wavelength if wavelength else None

    @property
    def linewidth(self) -> Linewidth:
        """Hz, the intrinsic (Lorentzian) full width at half maximum."""
        return self.fit.linewidth

    @property
    def delay(self) -> Estimate | None:
        """s; None for a beat of two lasers."""
        return self.fit.delay

    @property
    def budget(self) -> tuple[Contribution, ...]:
        """The contributions to the linewidth's interval, beginning with "statistics".

        They add in quadrature of their logarithms. A result that was stored without a budget has
        an empty one.
        """
        return self.fit.budget

    def judged(self, limit: float | None = None, mask: NoiseMask | None = None) -> Result:
        """This result with a `verdict`, which its text and its files then show.

        Parameters
        ----------
        limit
            Hz, the largest intrinsic linewidth allowed.
        mask
            The most frequency noise allowed, from `dshlab.read_mask`. To cover a wide mask with
            several records, join their results first.

        Returns
        -------
        Result
            With neither a limit nor a mask, its verdict is None.
        """
        return replace(self, verdict=judge(self.fit, self.bands, limit, mask))

    def methods(self) -> str:
        """A paragraph for a paper's methods section, which says how this result was obtained."""
        return methods_paragraph(self)

    @cached_property
    def bands(self) -> BandLevels:
        """The laser's spectrum in third-octave bands, with intervals. It assumes no model."""
        return self.fit.bands or band_levels(self.fit)

    @cached_property
    def beat(self) -> FittedSweep | None:
        """The beat note's own spectrum, with the line that the fit implies and the customary fits.

        Of several spans it is the widest. Of records it is the first one's, in dB from the beat's
        power. It is None where there was no beat note, and in a result that was stored without it.
        """
        return fitted_beat(self.fit)

    @cached_property
    def derived(self) -> Derived:
        """Linewidth against observation time, the line shape, RMS phase and Allan deviation."""
        return Derived(self.fit)

    def to_dict(self, *, full: bool = False) -> dict[str, Any]:
        """The result's numbers without the spectrum, as `dshlab analyze --json` prints them.

        Parameters
        ----------
        full
            Whether to add all the derived quantities, and the history.

        Returns
        -------
        dict
            Of strict JSON types. docs/results.md defines each key.
        """
        fit = self.fit
        return _plain(
            {
                "format_version": FORMAT_VERSION,
                "dshlab_version": self.version,
                "created": self.created,
                "label": self.label,
                "linewidth_hz": asdict(fit.linewidth),
                **(verdict_entries(self.verdict) if self.verdict else {}),
                **({"columns": self.run.columns} if self.run and self.run.columns else {}),
                "linewidth_estimator": fit.estimator,
                "uncertainty_budget": [asdict(row) for row in fit.budget] or None,
                "linewidth_band_hz": dict(
                    zip(("low", "high"), fit.plateau_band or fit.band, strict=True)
                ),
                "other_flat_stretches": [
                    {"low_hz": s.low, "high_hz": s.high, "level_hz2_per_hz": s.level}
                    for s in fit.stretches
                ],
                "other_readings": [
                    {"condition": r.condition, "linewidth_hz": r.linewidth and asdict(r.linewidth)}
                    for r in fit.other_readings
                ],
                "beta_linewidth_hz": tables.beta_entries(self.derived),
                **(tables.further_entries(self.derived) if full else {}),
                **tables.fractional_entries(self.derived, self.optical_frequency),
                "spot_noise_hz2_per_hz": tables.spot_entries(self.bands),
                "delay_s": asdict(fit.delay) if fit.delay else None,
                "flicker_hz2_per_hz": asdict(fit.flicker),
                "flicker_exponent": asdict(fit.exponent),
                "walk_hz2_per_hz": fit.walk,
                "floor_rad2_per_hz": asdict(fit.floor),
                "lines": [
                    {"frequency_hz": line.frequency, "deviation_hz": line.deviation}
                    for line in fit.lines
                ],
                "bumps": [
                    {
                        "frequency_hz": b.frequency,
                        "width_hz": b.width,
                        "height_hz2_per_hz": b.height,
                    }
                    for b in fit.bumps
                ],
                "band_hz": dict(zip(("low", "high"), fit.band, strict=True)),
                "model_terms": fit.terms,
                "goodness_of_fit": {"p_value": fit.p_value, "reduced_chi2": fit.reduced_chi2},
                "warnings": [asdict(notice) for notice in self.warnings],
                "settings": self.settings,
                "source": asdict(self.source),
                **({"history": history_entries(self.history)} if full and self.history else {}),
                **({"sweeps": sweep_entries(fit.sweeps)} if fit.sweeps else {}),
                **part_entries(self),
            }
        )

    def summary(self, *, full: bool = False) -> str:
        """The result as a few lines of text, without the warnings.

        Parameters
        ----------
        full
            Whether to add the uncertainty budget and tables of the derived quantities.

        Returns
        -------
        str
        """
        shown = [main_table(self)]
        if full:
            shown += all_tables(self)
        elif self.optical_frequency:
            shown.append(tables.allan_table(self.derived, self.optical_frequency))
        omissions = tables.omissions(self.fit) if len(shown) > 1 else []
        notes = [textwrap.fill(sentence, tables.COLUMNS) for sentence in omissions]
        return "\n\n".join([*map(tables.table_text, filter(None, shown)), *notes])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"WARNING: {notice}" for notice in self.warnings)])

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        rows = main_table(self)
        if beta := tables.beta_text(self.derived):
            rows.append(("β-separation linewidth", beta))
        left = 'style="text-align:left"'
        cells = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in rows
        )
        notices = "".join(
            '<p style="border-left:4px solid #d55e00;padding-left:0.6em">'
            f"<b>Warning:</b> {html.escape(str(notice))}</p>"
            for notice in self.warnings
        )
        return f"<div><table>{cells}</table>{notices}</div>"

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the observed spectrum with its fit and residuals, and the laser's spectrum.

        Parameters
        ----------
        figure
            The figure to draw on; by default a new one of pyplot's.

        Returns
        -------
        Figure
        """
        from dshlab.plot import plot_result

        return plot_result(self, figure)

    def plot_posterior(self, figure: Figure | None = None) -> Figure:
        """Draw the corner plot of the method "bayes".

        Parameters
        ----------
        figure
            The figure to draw on; by default a new one of pyplot's.

        Returns
        -------
        Figure
        """
        from dshlab.plot.posterior import plot_posterior

        return plot_posterior(self.fit, figure)

    def report(
        self,
        path: str | os.PathLike[str],
        intensity: IntensityNoise | None = None,
        *,
        overwrite: bool = False,
    ) -> Path:
        """Write one page of figures, numbers, settings and warnings.

        Parameters
        ----------
        path
            A .pdf or a .png.
        intensity
            From `dshlab.intensity_noise`. Without it, the phase noise takes its panel.
        overwrite
            Whether files that exist may be replaced.

        Returns
        -------
        Path
            The file written.
        """
        from dshlab.results.saving import save_report

        save_report(self, Path(path), intensity, overwrite)
        return Path(path)

    def save(
        self,
        folder: str | os.PathLike[str],
        name: str = "result",
        *,
        overwrite: bool = False,
        numbers: dict[str, Any] | None = None,
    ) -> list[Path]:
        """Write the result's numbers, spectra and figure.

        Parameters
        ----------
        folder
            It is made if need be.
        name
            The stem of the files' names.
        overwrite
            Whether files that exist may be replaced.
        numbers
            What the JSON holds; by default `to_dict()`.

        Returns
        -------
        list of Path
            NAME.json, NAME.spectrum.csv, NAME.png, NAME.result.npz for `dshlab.load_result`,
            NAME.posterior.png if there is a posterior, and NAME.bands.csv.
        """
        from dshlab.results.saving import save_result

        return save_result(self, Path(folder), name, overwrite, numbers or self.to_dict())


def main_table(result: Result) -> tables.Table:
    """The lines of the summary, each a label and a text."""
    fit = result.fit
    kind = "95% interval" if fit.linewidth.resolved else "95% upper limit"
    if is_held(fit):
        kind = "held fixed"
    low, high = (format_quantity(edge, "Hz") for edge in fit.band)
    rows: tables.Table = [("Intrinsic linewidth", f"{fit.linewidth}  (Lorentzian FWHM, {kind})")]
    if result.label:
        rows.insert(0, ("Label", plain_text(result.label)))
    if not is_held(fit):
        rows.append(("Basis", basis_text(fit)))
        if fit.estimator and fit.linewidth.resolved:
            rows.append(("Value from", _ESTIMATORS.get(fit.estimator, fit.estimator)))
        if largest := largest_text(fit.budget):
            rows.append(("Largest uncertainty", largest))
    for reading in fit.other_readings:
        label = CONDITIONS.get(reading.condition, (reading.condition,))[0]
        rows.append((label, str(reading.linewidth or "not shown: the band ends on the rise")))
    for stretch in fit.stretches:
        level = format_quantity(math.pi * stretch.level, "Hz", 2)
        span = span_text((stretch.low, stretch.high))
        rows.append(("Also flat", f"{span}, where π·S_ν is {level}"))
    if fit.delay:
        rows.append(("Delay", fit.delay.format("s")))
    duration = result.source.duration_s
    beat = result.source.beat_frequency_hz + (result.source.center_frequency_hz or 0.0)
    if (set_up := other_rows(result)) is None:
        floor_row = floor_name(result).capitalize(), _floor_text(fit.floor)
        set_up = [floor_row, ("Beat note", format_quantity(beat, "Hz", 5))]
    rows += [
        ("Flicker noise", _flicker_text(fit)),
        *set_up,
        ("Band", f"{low} to {high}" + f", from {format_quantity(duration, 's')}" * bool(duration)),
    ]
    if result.source.start_s:
        rows.append(("Stretch", f"from {format_quantity(result.source.start_s, 's', 4)} on"))
    if fit.bench_noise is not None:
        rows.append(("Background", _background_text(fit, fit.bench_noise)))
    if fit.sweeps:
        rows += sweep_rows(fit.sweeps)
    if (floor := result.source.dark_floor_rad2_per_hz) is not None:
        pickup = result.source.dark_pickup
        text = "" if pickup is None else f", pick-up {100 * pickup:.2g}% of the beat"
        rows.append(("One arm blocked", f"floor {floor:.2e} rad²/Hz{text}"))
    if fit.lines:
        rows.append(("Lines", frequency_list([line.frequency for line in fit.lines])))
    if result.run:
        rows += [(plain_text(k), plain_text(v)) for k, v in result.run.columns.items() if v]
    return rows + (verdict_rows(result.verdict) if result.verdict else [])


def all_tables(result: Result) -> list[tables.Table]:
    """What follows the summary in full: the derived quantities, and then the budget."""
    derived = tables.all_tables(result.derived, result.bands, result.optical_frequency)
    return derived + [budget_table(result.budget)] * bool(result.budget)


def basis_text(fit: Fit) -> str:
    """What the linewidth rests on, and in which band."""
    if is_held(fit):
        return "held fixed"
    band = span_text(fit.plateau_band or fit.band)
    if fit.estimator == "line_shape":
        return "limit (no plateau shows; set by the shape of the line)"
    if fit.budget and fit.budget[0].down < 1 and not fit.linewidth.resolved:
        return f"limit (the level from {band} may not be the laser's)"
    return _BASES[fit.linewidth.basis].format(band)


def is_held(fit: Fit) -> bool:
    """Whether the linewidth was given by the user, and not measured."""
    return fit.linewidth.low == fit.linewidth.high


def model_curve(fit: Fit) -> Floats | None:
    """`Fit.laser` if that is a model; None if it is only a smooth curve through the band levels."""
    rejected = fit.p_value < REJECTED
    # The consistency method, and releases without band levels, kept even a rejected model.
    return None if rejected and fit.bands and fit.objective is None else fit.laser


def floor_name(result: Result) -> str:
    """A cross-spectrum keeps only the floor that its detectors have in common."""
    return "common floor" if result.source.detectors > 1 else "detector floor"


def _flicker_text(fit: Fit) -> str:
    plateau = fit.linewidth.value / math.pi
    level = fit.flicker.value / fit.band[0] ** fit.exponent.value
    if not fit.flicker.low or level <= plateau / 2 or fit.exponent.high - fit.exponent.low > 1.5:
        return "not resolved"
    text = f"exponent {fit.exponent.format('')}"
    if fit.linewidth.resolved and plateau:
        corner = (fit.flicker.value / plateau) ** (1 / fit.exponent.value)
        text += f", meets the plateau at {format_quantity(corner, 'Hz', 2)}"
    return text


def _background_text(fit: Fit, bench: Floats) -> str:
    """How much the result rests on the bench's noise having kept its shape."""
    low, high = fit.plateau_band or fit.band
    used = fit.fitted & (fit.spectrum.frequency >= low) & (fit.spectrum.frequency <= high)
    trust = (fit.spectrum.weight * fit.signal / (fit.signal + fit.background) ** 2)[used]
    if not (fit.linewidth.resolved and (laser := trust @ fit.signal[used])):
        return "subtracted"
    ratio = float(f"{trust @ bench[used] / laser:.2g}")
    return f"subtracted; on the plateau it is {ratio:g} times as strong as the laser"


def _floor_text(floor: Estimate) -> str:
    return f"{floor.value:.2e} rad²/Hz" if floor.low > 0 else f"< {floor.high:.1e} rad²/Hz"


def _plain(value: Any) -> Any:
    """Built-in types in place of NumPy's."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value
