"""The names under which the archive stores each class and field.

These strings are the file format, so they never change. To rename a field in the code, write
"stored:new_name" here. A new field gets a name here and a default in its class.
"""

from __future__ import annotations

from dataclasses import dataclass

from dshlab.derived.reconstruction import FrequencyNoise
from dshlab.estimate import Estimate, Linewidth
from dshlab.fit import BandLevels, Bump, Contribution, Fit, Line, Posterior, Stretch
from dshlab.fit.parameters import JoinedPart, OtherReading
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.mask import NoiseMask
from dshlab.notices import Notice
from dshlab.provenance import SourceFile
from dshlab.results.history import History
from dshlab.results.result import Result
from dshlab.results.run import Run
from dshlab.results.source import Record
from dshlab.results.verdict import LimitCheck, MaskCheck, Verdict
from dshlab.spectrum import Spectrum
from dshlab.spectrum.beat_line import BeatLine


@dataclass(frozen=True)
class Stored:
    """A class, and the attribute that takes each stored name."""

    kind: type
    fields: dict[str, str]


def _stored(kind: type, names: str) -> Stored:
    parts = (name.split(":") for name in names.split())
    return Stored(kind, {part[0]: part[-1] for part in parts})


STORED = {
    "Result": _stored(
        Result, "fit frequency_noise warnings source settings version created history verdict run"
    ),
    "History": _stored(
        History, "time duration linewidth error beat_amplitude beat_frequency left_out"
    ),
    "Record": _stored(
        Record,
        """name records duration_s sample_rate_hz center_frequency_hz beat_frequency_hz
        demodulation_bandwidth_hz snr_per_sample share_left_out phase_slips phase_jumps
        offset_corrected image_corrected detectors quantity calibrated dark_pickup
        dark_floor_rad2_per_hz files procedure start_s stated_linewidth""",
    ),
    "SourceFile": _stored(SourceFile, "name size_bytes sha256 hashed"),
    "FrequencyNoise": _stored(FrequencyNoise, "frequency psd uncertainty laser_share resolution"),
    "Spectrum": _stored(Spectrum, "frequency psd resolution dof weight"),
    "Fit": _stored(
        Fit,
        """linewidth flicker exponent floor delay walk lines bumps terms p_value reduced_chi2
        warnings spectrum fitted laser signal background response objective posterior
        uncorrelated bands plateau_band stretches sweeps budget estimator other_readings
        parts scale_reach bench_noise beat_line""",
    ),
    "BandLevels": _stored(BandLevels, "frequency lower upper psd low high floor"),
    "Contribution": _stored(Contribution, "source down up applies_to"),
    "OtherReading": _stored(OtherReading, "condition linewidth"),
    "JoinedPart": _stored(JoinedPart, "name linewidth bands share"),
    "Stretch": _stored(Stretch, "low high level"),
    "FittedSweep": _stored(
        FittedSweep,
        """frequency power_dbm fit_dbm used sigmas centre rbw detector averaging assumed_averaging
        repeats width_3db width_20db lasers lorentzian_fit voigt_fit voigt_gaussian smoothing
        lorentzian_dbm voigt_dbm""",
    ),
    "BeatLine": _stored(BeatLine, "frequency level rbw centre duration"),
    "Bump": _stored(Bump, "frequency width height"),
    "Line": _stored(Line, "frequency deviation"),
    "Posterior": _stored(Posterior, "names samples autocorrelation_steps converged"),
    "Estimate": _stored(Estimate, "value low high"),
    "Linewidth": _stored(Linewidth, "value low high resolved basis"),
    "Run": _stored(Run, "file columns options"),
    "Verdict": _stored(Verdict, "limit mask"),
    "LimitCheck": _stored(LimitCheck, "outcome limit margin_db at_least"),
    "MaskCheck": _stored(
        MaskCheck,
        "outcome mask margin_db at_least frequency under undecided over not_covered spurs",
    ),
    "NoiseMask": _stored(NoiseMask, "frequency psd name spurs linewidth"),
    "Notice": _stored(Notice, "code message"),
}


def stored_name(kind: type) -> str:
    """The name under which a class is stored."""
    (name,) = (name for name, stored in STORED.items() if stored.kind is kind)
    return name
