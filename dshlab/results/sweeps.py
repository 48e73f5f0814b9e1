"""What a result says of its swept traces, as JSON types and as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from dshlab.derived.tables import Table
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.units import format_quantity


def sweep_entries(sweeps: Sequence[FittedSweep]) -> list[dict[str, Any]]:
    """The JSON's "sweeps"."""
    return [
        {
            "centre_hz": sweep.centre,
            "fitted_span_hz": float(sweep.frequency[-1] - sweep.frequency[0]),
            "rbw_hz": sweep.rbw,
            "detector": sweep.detector,
            "averaging": sweep.averaging,
            "assumed_averaging": sweep.assumed_averaging,
            "repeats": sweep.repeats,
            "width_3db_hz": sweep.width_3db,
            "width_20db_hz": sweep.width_20db,
            "lorentzian_from_3db_hz": sweep.lorentzian_3db,
            "lorentzian_from_20db_hz": sweep.lorentzian_20db,
            "lorentzian_fit_hz": sweep.lorentzian_fit and asdict(sweep.lorentzian_fit),
            "voigt_fit_hz": sweep.voigt_fit and asdict(sweep.voigt_fit),
            "voigt_gaussian_hz": sweep.voigt_gaussian and asdict(sweep.voigt_gaussian),
            "smoothing_points": sweep.smoothing,
        }
        for sweep in sweeps
    ]


def sweep_rows(sweeps: Sequence[FittedSweep]) -> Table:
    """The lines of the summary. The widths are those of the span that shows the line finest."""
    rows: Table = [("Sweep", _settings_text(sweep)) for sweep in sweeps]
    finest = min(sweeps, key=lambda sweep: sweep.width_3db)
    finest_20db = min(sweeps, key=lambda sweep: sweep.width_20db or float("inf"))
    readings = (
        ("Width at -3 dB", finest.width_3db, finest.lorentzian_3db),
        ("Width at -20 dB", finest_20db.width_20db, finest_20db.lorentzian_20db),
    )
    for label, width, lorentzian in readings:
        text = "the trace does not fall that far"
        if width and lorentzian:
            text = f"{_hz(width)}; read as a Lorentzian, a linewidth of {_hz(lorentzian)}"
        rows.append((label, text))
    if finest.lorentzian_fit and finest.voigt_fit and finest.voigt_gaussian:
        slow = _hz(finest.voigt_gaussian.value)
        rows += [
            ("Lorentzian fit", f"{finest.lorentzian_fit.format('Hz')}, if all noise is white"),
            ("Voigt fit", f"{finest.voigt_fit.format('Hz')}, if the rest is a Gaussian of {slow}"),
        ]
    return rows


def _settings_text(sweep: FittedSweep) -> str:
    parts = [
        f"{_hz(sweep.frequency[-1] - sweep.frequency[0])} wide",
        f"RBW {_hz(sweep.rbw) if sweep.rbw else 'from the trace'}",
        f"{sweep.detector.replace('rms', 'RMS')} detector"
        if sweep.detector
        else "detector unknown",
    ]
    if sweep.averaging == "max":
        parts.append("max hold")
    elif sweep.assumed_averaging == "normal":
        parts[-1] = 'the peaks of a "normal" detector'
    elif sweep.averaging:
        parts.append(f"{sweep.averaging} averaging")
    elif sweep.assumed_averaging != "peak":
        parts.append(f"taken as {sweep.assumed_averaging} averaging")
    parts += [f"smoothed over {sweep.smoothing} points"] * (sweep.smoothing > 1)
    return ", ".join(parts + [f"mean of {sweep.repeats}"] * (sweep.repeats > 1))


def _hz(frequency: float) -> str:
    return format_quantity(frequency, "Hz")
