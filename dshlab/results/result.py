"""The result of an analysis, as text and as JSON."""

from __future__ import annotations

import html
import os
import textwrap
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dshlab._version import __version__
from dshlab.derived import Derived, tables
from dshlab.derived.band_levels import band_levels
from dshlab.derived.reconstruction import FrequencyNoise
from dshlab.estimate import Estimate, Linewidth
from dshlab.fit import BandLevels, Contribution, Fit
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.mask import NoiseMask
from dshlab.notices import Notice
from dshlab.results.history import History, history_entries
from dshlab.results.methods import methods_paragraph
from dshlab.results.other_inputs import part_entries
from dshlab.results.run import Run
from dshlab.results.source import Record
from dshlab.results.summary import (
    all_tables,
    basis_text,
    floor_name,
    is_held,
    main_table,
    model_curve,
)
from dshlab.results.sweeps import sweep_entries
from dshlab.results.verdict import Verdict, judge
from dshlab.results.verdict_text import verdict_entries
from dshlab.units import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dshlab.results.intensity import IntensityNoise

__all__ = [
    "FORMAT_VERSION",
    "Result",
    "all_tables",
    "basis_text",
    "floor_name",
    "is_held",
    "main_table",
    "model_curve",
]

FORMAT_VERSION = 1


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
        from dshlab.derived.beat import fitted_beat  # a record needs none of it otherwise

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
            Of strict JSON types. docs/saved-files.md defines each key.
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
        figure: bool = True,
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
        figure
            Whether to draw NAME.png, which takes most of the time.

        Returns
        -------
        list of Path
            NAME.json, NAME.spectrum.csv, NAME.png, NAME.result.npz for `dshlab.load_result`,
            NAME.posterior.png if there is a posterior, and NAME.bands.csv.
        """
        from dshlab.results.saving import save_result

        return save_result(self, Path(folder), name, overwrite, numbers or self.to_dict(), figure)


def _plain(value: Any) -> Any:
    """Built-in types in place of NumPy's."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value
