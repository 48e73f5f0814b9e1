"""Every warning: its code, its cause and its remedy."""

from __future__ import annotations

import re
from dataclasses import dataclass

from dshlab.errors import named_options, without_options


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable; `message` says what was seen and what to do about it.

    The parts of the message are found in it, so a result from any release has them too.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"

    @property
    def cause(self) -> str:
        """What was seen."""
        return without_options(self._parts()[0])

    @property
    def remedy(self) -> str:
        """What to do about it, in words that name no flag."""
        return without_options(self._parts()[1])

    @property
    def options(self) -> tuple[str, ...]:
        """The options that the remedy concerns, as the command line spells them: "band-high"."""
        return named_options(self.message)

    def _parts(self) -> tuple[str, str]:
        wordings = [words for (code, _), words in CASES.items() if code == self.code]
        wordings += [WARNINGS[self.code]] if self.code in WARNINGS else []
        remedies = [".+".join(map(re.escape, re.split(r"\{.*?\}", w.remedy))) for w in wordings]
        # In words that are no longer ours, the remedy is taken to be the last sentence.
        for remedy in (*remedies, ".+"):
            if found := re.fullmatch(rf"(.*\.) ({remedy})", self.message):
                return found[1], found[2]
        return self.message, ""


@dataclass(frozen=True)
class Wording:
    """The sentences of a warning, with {braces} for the facts of the case.

    A flag stands in brackets, so that the sentence is whole without it.
    """

    cause: str
    remedy: str
    forecast: str = ""  # the cause as the planner foresees it


#: A released code is never removed, and keeps its meaning. docs/warnings.md explains each.
WARNINGS = {
    # The record.
    "overload": Wording(
        "The instrument reported an overload during the capture.",
        "Raise its reference level or attenuation.",
    ),
    "clipping": Wording(
        "{share:.1%} of the samples sit at the converter's limit, which makes harmonics that may "
        "fall into the band.",
        "Widen the input range.",
    ),
    "fading": Wording(
        "The beat note faded or dropped out for {percent:.2g}% of the time. In all, "
        "{left_out:.2g}% of the record was left out.",
        "Align the polarisation, and check for mode hops.",
    ),
    "phase_slips": Wording(
        "The phase slipped {times}. In all, {left_out:.2g}% of the record was left out.",
        "Raise the optical power on the detector, or lower the receiver's noise.",
    ),
    "phase_jumps": Wording(
        "The phase or the frequency jumped {times}. In all, {left_out:.2g}% of the record was "
        "left out.",
        "Check for mode hops, knocks to the fibre and lost samples.",
    ),
    "not_stationary": Wording(
        "The laser's noise changed during the record: π·S_ν on the plateau went between {low} and "
        "{high}. The value is their average over time, and the interval was widened to span them.",
        "Look for optical feedback and mode hops. The report (--report) shows when it changed, "
        "and one stretch can be analysed alone (--start, --stop).",
    ),
    "spurious_signal": Wording(
        "Another signal lies {offsets} from the beat note; the band around it was left out of the "
        "fit and is not the laser's.",
        "Look for a harmonic, pick-up or a second mode, or change the sample rate to move an "
        "alias.",
    ),
    "wide_beat": Wording(
        "The beat note spreads over ±{occupied} of the usable ±{band}, so its wings are cut and "
        "the linewidth may be off by more than its interval.",
        "{action} or use a shorter fibre.",
        forecast="The beat note will not fit in the usable ±{band}, so the linewidth may be off "
        "by more than its interval, or not be found at all.",
    ),
    "band_narrowed": Wording(
        "",
        "Raise the optical power to use more.",
        forecast="The floor will make the phase slip unless the band is cut to ±{band}, so a "
        "sample rate above {rate} of I/Q gains nothing.",
    ),
    "truncated": Wording(
        "The file describes samples beyond its end, so it is truncated; what is there was "
        "analysed.",
        "Copy it again, unless it was cut on purpose.",
    ),
    # The set-up.
    "pickup": Wording(
        "A fixed signal at the beat's own frequency, {decibels:.0f} dB under it or stronger, "
        "changes the phase's scale, and the record does not show exactly how much. The interval "
        "was widened by {percent:.2g}% for it.",
        "Shield the receiver from the modulator's drive, use a longer fibre, or record with one "
        "arm blocked (--dark) to bound it.",
    ),
    "uncalibrated_phase": Wording(
        "The beat stands at 0 Hz and its phase does not go round, so the offsets and gains of I "
        "and Q are unknown, and so is the phase's scale. The interval was widened to {factor:g} "
        "times the value, which is only a guess.",
        "Give a record in which the phase goes round (--calibration), or, if an analyzer made "
        "the I/Q digitally, its centre frequency (--center).",
    ),
    "stale_calibration": Wording(
        "The beat's phasor does not lie on the calibration's ellipse, so the power or the offsets "
        "have changed. The interval was widened by {percent:.2g}% for it.",
        "Take the calibration record just before the measurement, at the same optical power.",
    ),
    "amplitude_modulated": Wording(
        "The noise is in the signal's amplitude and not in its phase, as it is behind a phase "
        "modulator, so the phase says nothing about the laser.",
        "Use a frequency shifter, such as an acousto-optic modulator, or a 90° hybrid.",
    ),
    "unit_suspect": Wording(
        "A unit is probably wrong. {doubt}",
        "Check the sample rate, the unit of a column of times, and the delay or the fibre's "
        "length: bare numbers are Hz, s and m.",
    ),
    "gate_assumed": Wording(
        "The record states no gate time, so each frequency was taken as the mean over its whole "
        "sample interval. A counter with dead time would read high, by the interval over the gate "
        "or more, since faster noise is then aliased into the band.",
        "Check that the counter ran gap-free, and state its gate (--gate-time).",
    ),
    "dead_time": Wording(
        "The counter's gate covers {share:.0%} of each sample interval, so faster noise is aliased "
        "into the band and the linewidth is an upper limit. If all that noise is the laser's white "
        "frequency noise, the linewidth is {white}.",
        "Use the counter's gap-free mode, or a phasemeter.",
    ),
    # A swept trace.
    "peak_detector": Wording(
        "The trace was taken with a peak detector, which reads noise high by an amount that "
        "depends on the sweep time. The interval spans what the trace allows, but the model of "
        "that detector is rough.",
        "Set the detector to RMS (on some analyzers, Average with the average type Power).",
    ),
    "averaging_unknown": Wording(
        "Neither the settings nor the trace tell how far the analyzer's averaging lowers noise. "
        "The value assumes {assumed} averaging. The other kinds give values within a factor of "
        "{ratio:.2f}, and the interval allows for them{caveat}.",
        "State the settings (--detector, --averaging), or better, average power.",
    ),
    "carrier_missed": Wording(
        "The points are further apart than the RBW, so they miss part of the carrier, whose power "
        "sets the scale of the wings.",
        "Use the RMS detector, more points, or an RBW of {rbw} or more.",
    ),
    "rbw_too_wide": Wording(
        "The trace shows little but the resolution filter's own shape and the floor.",
        "Narrow the RBW to a hundredth of the span or less, or lengthen any delay line.",
    ),
    "spike_on_line": Wording(
        "A spike with {share:.0%} of the power stands on the line, though this delay leaves no "
        "carrier. It was left out of the fit.",
        "Shield the receiver from the modulator's drive, and check the delay.",
    ),
    "trace_misfit": Wording(
        "No laser at all gives this trace, least of all {worst} from the line, so the errors were "
        "enlarged to match.",
        "Check the delay and the RBW, and look for a second signal, a drift of the beat note "
        "during the sweep, or a receiver that is not flat.",
    ),
    "meter_filter": Wording(
        "The spectrum falls from about {top} on, as it does behind a meter's low-pass filter, and "
        "the record cannot tell whether the meter or the laser makes it fall. The answer holds "
        "for both, and reaches {factor:.1f} times as high for it.",
        "If the meter has a filter there, end the band at that offset (--band-high). If unsure, "
        "widen the meter's bandwidth: a fall that moves is the meter's.",
    ),
    "coarse_readings": Wording(
        "The frequencies are rounded to {step}, which may add up to {added} to the linewidth. The "
        "interval was widened downwards by that.",
        "Export more digits, or use a longer gate.",
    ),
    # A noise table, and a discriminator.
    "table_as_given": Wording(
        "A table does not state its analyzer's calibration error, so the interval leaves that out. "
        "It also holds the analyzer's own floor, of which only white phase noise was taken out.",
        "Check that the analyzer's specified floor lies well under {level:.3g} Hz²/Hz near "
        "{place}.",
    ),
    "table_smoothed": Wording(
        "The table seems smoothed over {points} points, which spreads spurs. A mean of decibels "
        "would also read up to {percent:.2g}% low, and the interval allows for that.",
        "Export the raw trace, or choose it (--channel).",
    ),
    "absurd_points": Wording(
        "The table has {points} that no noise can give, the first at {place}. The analysis does "
        "without.",
        "Check the export there.",
    ),
    "discriminator_floor": Wording(
        "Nothing tells {noise} from the plateau, since both are white in volts. Without it, the "
        "linewidth would be {white}.",
        "Give a record off resonance (--dark), or the cavity's pole (--pole) and a band that "
        "reaches well beyond it.",
    ),
    "discriminator_range": Wording(
        "The laser moves by {rms} RMS, over which a fringe with this pole is not straight. The "
        "interval was widened upwards by {percent:.2g}% for it.",
        "Use a wider cavity, or hold the laser on the fringe with a slow lock.",
    ),
    "may_be_aliased": Wording(
        "The voltage's spectrum does not fall before half the sample rate. If no filter precedes "
        "the sampling, the laser's faster noise is aliased into the band, and the linewidth reads "
        "high.",
        "Check that the linewidth stays the same at twice the sample rate.",
    ),
    # Several records.
    "detectors_differ": Wording(
        "The two detectors' phases have little in common even at low frequencies, so the limit "
        "holds only if they did see the same light at the same time.",
        "Check that both channels come from one trigger, and analyse each alone.",
    ),
    "captures_disagree": Wording(
        "The records give linewidths from {low} to {high}, which differ by more than chance: the "
        "laser or the set-up changed, so the interval of their average was widened to span them.",
        "Analyse them apart, or let it settle; a live run can follow it by using only the newest "
        "captures (--window).",
    ),
    "captures_left_out": Wording(
        "{left_out} of {captures} captures could not be analysed and were left out.",
        "Check that the beat note and the instrument's settings are steady.",
    ),
    # The delay and the floor.
    "delay_mismatch": Wording(
        "The spectrum shows a delay of {found}, not the {given} given, and that was used.",
        "Check the fibre's length and the sample rate; a Michelson interferometer passes its "
        "fibre twice.",
    ),
    "delay_not_measured": Wording(
        "The spectrum shows no clear notch, so the result rests on the given delay, taken as good "
        "to {percent:g}%.",
        "Measure the delay and state its uncertainty, or use a longer fibre or a wider band.",
    ),
    "no_notch": Wording(
        "The band ends before the first notch, so the detector's floor was taken from the "
        "amplitude noise.",
        "Use a longer fibre or a wider band.",
        forecast="The band will end before the first notch, so the result will rest on the delay "
        "that you give and on the amplitude's floor.",
    ),
    "excess_floor": Wording(
        "The phase's floor is {ratio:.0f} times the amplitude's, so it is not the detector's, and "
        "it may be the laser's own noise behind a much shorter delay.",
        "Check the delay, and the noise of the modulator's driver.",
    ),
    # The fit.
    "excess_noise": Wording(
        "Broad excess noise near {places} was found and does not count towards the linewidth.",
        "If it is a servo bump, lower the loop's gain or record with the lock off.",
    ),
    "may_be_locked": Wording(
        "The noise rises from the plateau towards {place}, and is not seen to come back. If that "
        "is a resonance, the linewidth stands. If it is a servo's bump, the plateau lies inside "
        "the loop, and the free laser's linewidth {other}.",
        "If the laser is locked, record with the lock off, or with a band that reaches well "
        "beyond the bump.",
    ),
    "plateau_not_flat": Wording(
        "The plateau {change} up to {top}; the linewidth is that of its low-frequency end.",
        "Check the receiver's flatness, or lower the top of the band.",
    ),
    "phase_steps": Wording(
        "The phase holds 1/f² noise without the interferometer's notches, which was fitted and "
        "does not count towards the linewidth.",
        "Check for lost samples, a noisy modulator driver or local oscillator, and a second path "
        "through the interferometer.",
    ),
    "model_misfit": Wording(
        "A plateau with flicker noise does not describe the spectrum, least of all near {worst} "
        "(χ²/dof = {chi2:.1f}). {consequence}.",
        "That is usual for a locked laser or one with resonances. If you expect neither, check "
        "for optical feedback and reflections in the interferometer.",
    ),
    "gain_unknown": Wording(
        "The record cannot tell whether the spectrum falls from about {top} on because the "
        "laser's noise does or because the receiver's gain does. The answer holds for both, and "
        "reaches {factor:.1f} times as high for it.",
        "Take out any filter, or use a receiver with a wider band: a fall that moves is the "
        "receiver's. If you know that it is, end the band at that offset (--band-high).",
    ),
    "receiver_filter": Wording(
        "The spectrum falls too steeply for a laser, or with sidebands that differ, so a filter "
        "in the receiver makes it fall. The band was ended before that, at {top}.",
        "To see further, take out the filter or use a receiver with a wider band.",
    ),
    "not_resolved": Wording(
        "{reason}, so the linewidth is an upper limit.",
        "{action}.",
        forecast="The white plateau will not stand out from the flicker noise and the floor.",
    ),
    "methods_disagree": Wording(
        "The likelihood method gives {other}, so the interval was widened to hold both.",
        "The consistency method knows only flicker noise and a flat floor; prefer the default "
        "method.",
    ),
    "not_converged": Wording(
        "The Markov chains forget their past only after {steps:.0f} steps and are too short for "
        "that, so the intervals are rough.",
        "Hold what the data do not determine (--fix exponent=1), or use the default method.",
    ),
}

#: The two reasons for "not_resolved".
BURIED = {
    "reason": "The white plateau does not stand out from the laser's other noise and the floor",
    "action": "Record for longer, raise the optical power or lengthen any delay line",
}
DOUBTED = {
    "reason": "The spectrum's level cannot be trusted to be the laser's plateau",
    "action": "See the other warnings for the cause",
}


#: Other words for a code, where it has more than one cause.
CASES = {
    ("captures_disagree", "parts"): Wording(
        "The parts give linewidths from {low} to {high}, which differ by more than their "
        "intervals allow, so the joined interval was widened to span them.",
        "Compare the parts in the figure, and check that the laser was the same, and each part's "
        "delay or slope.",
    ),
    ("captures_disagree", "spectra"): Wording(
        "Near {place}, {louder} shows {ratio:.2g} times the noise of {quieter}, which their "
        "intervals do not allow. The bands there were widened to span both.",
        "Compare the parts in the figure. A long fibre picks up sound and vibration.",
    ),
    ("clipping", "sweep"): Wording(
        "The top of the line is cut off flat, so the trace does not show all of its power.",
        "Raise the analyzer's reference level above the peak.",
    ),
    ("peak_detector", "max"): Wording(
        "Max hold reads noise high. The trace's scatter tells by how much, if the video bandwidth "
        "is at least 0.4 times the RBW, and the interval allows for that.",
        "Average power with the RMS detector.",
    ),
    ("peak_detector", "normal"): Wording(
        'The points show peaks and pits in turn, as from the "normal" detector. The peaks were '
        "used, and their distance from the pits tells how high they read noise.",
        "Set the detector to RMS (on some analyzers, Average with the average type Power).",
    ),
    ("trace_misfit", "sides"): Wording(
        "A laser's line is symmetric, but these two sides differ by {decibels:.1f} dB RMS beyond a "
        "tilt. The interval allows for as much again that is common to both.",
        "Look for a second signal, a drift during the sweep, or a receiver that is not flat.",
    ),
    ("trace_misfit", "decibels"): Wording(
        "No laser gives this trace, but one does if its decibels are {change}. So they were "
        "probably computed as {slip}, and were {change} for this result.",
        "Check how the file was made, and save 10·log₁₀ of the power.",
    ),
}


def warning(code: str, case: str | None = None, **facts: object) -> Notice:
    """The warning `code` about a measurement, perhaps in the words for one `case` of it."""
    wording = WARNINGS[code] if case is None else CASES[code, case]
    return Notice(code, f"{wording.cause} {wording.remedy}".format(**facts))


def forecast_warning(code: str, **facts: object) -> Notice:
    """The warning `code` about a measurement that is only planned."""
    wording = WARNINGS[code]
    return Notice(code, f"{wording.forecast} {wording.remedy}".format(**facts))
