"""Goes through a driver's whole dialogue with an instrument, a step at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any

import numpy as np
from dshlab.instruments.connection import attach
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.link import Link, Listener, one_line
from dshlab.instruments.settings import OF_RECORDS, OF_SWEEPS, Settings
from dshlab.instruments.transcript import Step, Transcript

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.sweep import Sweep
from dshlab.trace import Trace
from dshlab.units import format_quantity

# The transcripts that the tests replay rest on these four numbers and on the steps' names.
SAMPLES, SWEEPS = 10_000, 2  # unless others are asked for
_PIECES = 3  # in which a record is read, so that even a short one shows whether they work
_LOOKED_AT = 2048  # samples at the start of a record, which the transcript holds
_PLAUSIBLE_VOLTS = (1e-9, 1e3)  # bytes in the wrong order give numbers beyond these
_PLAUSIBLE_DBM = (-180, 30)
_MOST_REPEATED = 0.2  # of the points of two sweeps; levels are rounded, so some repeat by chance
_FEWEST_COMPARED = 100  # values; fewer come only from a mock, which always gives the same
# The settings that are sent back as they were read, to try the commands that make them.
_REPEATED = ("center_frequency", "reference_level", "attenuation", "sample_rate", "span", "rbw")
Outcome = tuple[str, dict[str, float]]


def check(
    open_link: Callable[[Listener], Link], transcript: Transcript
) -> Generator[Step, None, None]:
    """Run the check that `transcript.options` describes, and yield each step when it is over.

    The options are `driver` and `reset`, as for `connect`, and `settings` for `configure`. After a
    step that fails, those that rest on it are left out. The instrument is always handed back.
    """
    run = _Checkup(transcript)
    if not (step := run.step("Connect", partial(run.connect, open_link))).passed:
        yield step
        return
    try:
        yield step
        for noun, settings in run.kinds():
            plan: dict[str, Callable[[], Outcome]] = {
                f"Set up a {noun}": partial(run.set_up, settings),
                f"Repeat a {noun}'s settings": run.repeat,
                f"Capture a {noun}": run.capture,
                f"Reconnect after a {noun}": run.reconnect,
                f"Capture a new {noun}": run.capture_anew,
            }
            for name, action in plan.items():
                yield (step := run.step(name, action))
                if not step.passed and action not in (run.repeat, run.reconnect):
                    break
    finally:
        last = run.step("Hand back", run.hand_back)
    yield last


class _Checkup:
    instrument: Instrument

    def __init__(self, transcript: Transcript) -> None:
        self._transcript = transcript
        self._notes: list[str] = []
        self._captured: Trace | Sweep | None = None

    def step(self, name: str, action: Callable[[], Outcome]) -> Step:
        told = len(self._notes)
        self._transcript.steps.append(step := Step(name))
        try:
            step.outcome, step.findings = action()
            step.passed = True
        except DshlabError as error:
            step.outcome = str(error)
        except Exception as error:  # a fault of the driver's, which the transcript is there to show
            step.outcome = f"the driver broke down ({type(error).__name__}: {one_line(error)})"
        step.notes = self._notes[told:]
        return step

    def connect(self, open_link: Callable[[Listener], Link]) -> Outcome:
        options = self._transcript.options
        self.instrument = attach(open_link(self._transcript), options["driver"], options["reset"])
        self._transcript.driver = self.instrument.driver
        return f"{self.instrument.identity}, with the driver {self.instrument.driver}", {}

    def kinds(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Records and then sweeps, each with its settings, or the kind that the options name."""
        given = self._transcript.options["settings"]
        swept = given.get("swept") or not given.keys().isdisjoint(OF_SWEEPS)
        if self.instrument.takes_records and not swept:
            yield "record", ({} if "duration" in given else {"samples": SAMPLES}) | given
        if not self.instrument.takes_records:
            yield (
                "sweep",
                {"averages": SWEEPS} | {k: given[k] for k in given if k not in OF_RECORDS},
            )
        elif swept or (self.instrument.takes_sweeps and given.keys().isdisjoint(OF_RECORDS)):
            yield "sweep", {"averages": SWEEPS} | given

    def set_up(self, settings: dict[str, Any]) -> Outcome:
        used = self.instrument.configure(**settings)
        self._note(*used.notes)
        if isinstance(used, Settings):
            piece = max(math.ceil(used.samples / _PIECES), _LOOKED_AT)
            self.instrument._PIECE = min(self.instrument._PIECE, piece + piece % 2)
        told = used.to_dict() | {"bandwidth_hz": None}  # which is dshlab's own choice
        return str(used), {name: v for name, v in told.items() if isinstance(v, int | float)}

    def repeat(self) -> Outcome:
        used = vars(self.instrument.settings)
        return self.set_up({name: used[name] for name in _REPEATED if used.get(name) is not None})

    def capture(self) -> Outcome:
        captures = self.instrument.capture_channels()
        self._captured, outcomes = captures[0], []
        findings: dict[str, float] = {}
        self._note(*self.instrument.settings.notes)
        for one in captures:
            outcome, found = _describe_sweep(one) if isinstance(one, Sweep) else _describe(one)
            channel = one.metadata["channel"]
            outcomes.append(f"channel {channel}: " * (len(captures) > 1) + outcome)
            findings |= {f"channel_{channel}_{name}": value for name, value in found.items()}
            if one.metadata["overload"]:
                self._note(f"Input {channel} is overloaded.")
        return "; ".join(outcomes), findings

    def capture_anew(self) -> Outcome:
        before, outcome = _values(self._captured), self.capture()
        now = _values(self._captured)
        most = _MOST_REPEATED if isinstance(self._captured, Sweep) else 1
        if len(now) == len(before) > _FEWEST_COMPARED and np.mean(now == before) >= most:
            raise InstrumentError("the second capture repeats the first, wholly or in part")
        return outcome

    def reconnect(self) -> Outcome:
        self.instrument._restart()
        return "it recovers as it would from a lost link or Ctrl-C", {}

    def hand_back(self) -> Outcome:
        if errors := self.instrument._end():
            raise InstrumentError(f"{errors[0]}: press its Local key, and then Run or Continuous")
        return "the connection is closed, and what was running runs again", {}

    def _note(self, *notes: str) -> None:
        self._notes += [note for note in notes if note not in self._notes]


def _values(capture: Trace | Sweep | None) -> Array:
    assert capture is not None
    return capture.power_dbm if isinstance(capture, Sweep) else np.asarray(capture.samples)


def _describe(trace: Trace) -> Outcome:
    """What its owner can compare with the screen: the size and the strongest line."""
    start = _values(trace)[:_LOOKED_AT].astype(complex if trace.is_complex else float)
    if not np.abs(_values(trace)).max() < _PLAUSIBLE_VOLTS[1]:
        raise InstrumentError("the samples are not plausible volts, so their format is misread")
    mean = 0.0 if trace.is_complex else float(start.mean())  # I/Q may have its beat at 0 Hz
    if (rms := float(np.sqrt(np.mean(np.abs(start - mean) ** 2)))) < _PLAUSIBLE_VOLTS[0]:
        raise InstrumentError("the samples hold neither signal nor noise: check the input")
    peak = np.abs(np.fft.fft(start - mean)).argmax()
    offset = float(np.fft.fftfreq(len(start), 1 / trace.sample_rate)[peak])
    line = (trace.center_frequency or 0.0) + (offset if trace.is_complex else abs(offset))
    text = (
        f"{len(trace)} samples at {format_quantity(trace.sample_rate, 'S/s', 6)}, "
        f"{format_quantity(rms, 'V')} RMS, strongest near {format_quantity(line, 'Hz')}"
    )
    numbers = {"samples": len(trace), "sample_rate_hz": trace.sample_rate, "line_hz": line}
    return text, numbers | {"mean_v": mean, "rms_v": rms}


def _describe_sweep(sweep: Sweep) -> Outcome:
    levels = sweep.power_dbm
    median, highest, line = np.median(levels), levels.max(), sweep.frequency[levels.argmax()]
    if not _PLAUSIBLE_DBM[0] < median < _PLAUSIBLE_DBM[1]:
        raise InstrumentError(f"a median level of {median:.0f} is not plausible for dBm")
    text = (
        f"{len(levels)} points, median {median:.1f} dBm, highest {highest:.1f} dBm at "
        f"{format_quantity(line, 'Hz', 5)}"
    )
    numbers = {"points": len(levels), "median_dbm": median, "highest_dbm": highest, "line_hz": line}
    return text, {name: float(value) for name, value in numbers.items()}
