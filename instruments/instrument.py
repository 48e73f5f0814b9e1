"""What every driver offers: settings in, and records or sweeps out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from dshlab.instruments.conversation import OVERLOAD, SLOW, Conversation
from dshlab.instruments.errors import LinkError
from dshlab.instruments.link import Link
from dshlab.instruments.settings import Request, Settings, SweepSettings

from dshlab._types import Array, Progress
from dshlab.errors import DshlabError
from dshlab.sweep import Sweep
from dshlab.trace import Trace
from dshlab.watch import watched

FLAT = 0.8  # of an analyzer's sample rate
NEVER_REPEATED = 1024  # samples; so many of a beat note with its noise do not come twice
_Used = TypeVar("_Used", bound=Settings | SweepSettings)


class Capture(NamedTuple):
    """What one trigger gave: the settings in force, and for each channel its data and overload.

    The data are a record's volts, or a sweep's levels in dBm.
    """

    settings: Settings | SweepSettings
    records: Sequence[Array]
    overloads: Sequence[bool]


class Instrument(Conversation):
    """An analyzer or an oscilloscope, as `connect` returns it.

    After any error, or Ctrl-C, the measurement is aborted and the connection made anew, so the
    object stays usable. Closing it sets the instrument running again if it was.

    Attributes
    ----------
    identity
        Its answer to ``*IDN?``.
    driver
        The driver's name.
    takes_records, takes_sweeps
        Whether the driver offers samples in time, and swept spectra.
    """

    driver: ClassVar[str]
    takes_records: ClassVar[bool] = True  # and so must supply `_apply` and `_capture`
    takes_sweeps: ClassVar[bool] = False  # likewise `_apply_sweep` and `_capture_sweep`
    _IDENTITY: ClassVar[str]  # a regular expression for the start of the answer to *IDN?
    _INPUTS: ClassVar[int] = 1
    _PIECE = 2**23  # samples in one request, where a part of a record can be asked for
    _LOAD: ClassVar[float] = 50.0  # Ω: a record's power is its mean square over this

    def __init__(self, link: Link, reset: bool = False) -> None:
        super().__init__(link)
        self._request = Request()
        self._settings: Settings | SweepSettings | None = None
        with self._guarded():
            self._begin()
            if reset:
                self._abort()
                self._reset()

    @property
    def settings(self) -> Settings | SweepSettings:
        """What the instrument used at the last `configure` or capture."""
        return self._settings or self.configure()

    def configure(
        self,
        *,
        center_frequency: float | None = None,
        sample_rate: float | None = None,
        samples: int | None = None,
        duration: float | None = None,
        reference_level: float | None = None,
        attenuation: float | None = None,
        channels: int | Sequence[int] | None = None,
        swept: bool | None = None,
        span: float | None = None,
        rbw: float | None = None,
        averages: int | None = None,
        points: int | None = None,
    ) -> Settings | SweepSettings:
        """Set the instrument up, and return what it really uses.

        What is not given stays as an earlier call or the front panel left it, unless a value at
        first is named below.

        Parameters
        ----------
        center_frequency, sample_rate
            Hz.
        samples, duration
            The record's length, as a count or in s; at first a million samples.
        reference_level, attenuation
            dBm and dB.
        channels
            An oscilloscope's inputs, counted from 1; at first, input 1.
        swept
            Whether to take an analyzer's swept spectrum instead of a record. Any of the four
            settings below implies it, and an analyzer without I/Q always sweeps.
        span, rbw
            Hz. The resolution bandwidth is at first about a 2000th of the span.
        averages
            The sweeps whose power is averaged in each capture; at first 10.
        points
            In a sweep.

        Returns
        -------
        Settings or SweepSettings
            As read back, with a note for each setting that came out otherwise than asked.

        Raises
        ------
        InstrumentError
            If the instrument refuses a setting. The earlier ones then still hold.
        """
        request = self._request.updated(
            center_frequency=center_frequency,
            sample_rate=sample_rate,
            samples=samples,
            duration=duration,
            reference_level=reference_level,
            attenuation=attenuation,
            channels=channels,
            swept=swept,
            span=span,
            rbw=rbw,
            averages=averages,
            points=points,
        )
        if max(request.channels) > self._INPUTS:
            raise DshlabError(f"{self._model} has one input: channels are for oscilloscopes")
        if request.swept and not self.takes_sweeps:
            raise DshlabError(
                f"the driver of {self._model} takes records, not sweeps: leave out --swept, "
                "--span, --rbw, --averages and --points"
            )
        apply = self._apply_sweep if request.swept or not self.takes_records else self._apply
        with self._guarded():
            self._settings, self._notes = None, []
            self._abort()  # a measurement that waits for a trigger would block *OPC?
            used = apply(request)
            self._request = request
            self._settings = self._annotated(used)
        return self._settings

    def capture(self, progress: Progress | None = None) -> Trace | Sweep:
        """Take one record, or one averaged sweep.

        Parameters
        ----------
        progress
            Called with the samples fetched, or the sweeps made, and their total.

        Returns
        -------
        Trace or Sweep
            A record in volts or a sweep in dBm, with the settings in its metadata.
        """
        if len(self._request.channels) > 1:
            raise DshlabError("several channels are configured: use capture_channels()")
        return self.capture_channels(progress)[0]

    def capture_channels(self, progress: Progress | None = None) -> tuple[Trace | Sweep, ...]:
        """Take a record of each configured channel, all from one trigger.

        Parameters
        ----------
        progress
            As for `capture`.

        Returns
        -------
        tuple
            What `capture` gives, for each channel in the order in which they were configured.
        """
        expected, standing = self.settings, len(self._notes)
        progress = watched("capturing", progress)
        with self._guarded():
            self._settings = None  # so that after a failure the settings are made again
            time = datetime.now(UTC).isoformat(timespec="milliseconds")
            if isinstance(expected, SweepSettings):
                used, records, overloads = self._capture_sweep(expected, progress)
            else:
                used, records, overloads = self._capture(expected, progress)
            self._check("the capture")
            self._settings = used = self._annotated(used)
        reported = any(OVERLOAD.search(note) for note in self._notes[standing:])
        del self._notes[standing:]
        return tuple(
            self._labelled(values, used, channel, time, bool(overload or reported))
            for channel, values, overload in zip(used.channels, records, overloads, strict=True)
        )

    def close(self) -> None:
        """Hand the instrument back to its front panel, and end the connection."""
        self._end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Instrument: {self._model} at {self._link.name}, driver {self.driver}>"

    # What a driver supplies.

    def _apply(self, request: Request) -> Settings:
        """Enter the mode for records, make the settings and read them back."""
        raise NotImplementedError

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        """Trigger once, read the settings back again, and fetch the records."""
        raise NotImplementedError

    def _apply_sweep(self, request: Request) -> SweepSettings:
        """Enter the swept mode, make the settings and read them back."""
        raise NotImplementedError

    def _capture_sweep(self, expected: SweepSettings, progress: Progress | None) -> Capture:
        """Sweep, fetch the levels, and read the settings back again."""
        raise NotImplementedError

    def _reset(self) -> None:
        self._complete("*RST", SLOW * self._link.timeout)

    # What all drivers share.

    def _trigger(self, command: str, expected: Settings) -> None:
        """Start a capture, and wait for as long as it and its processing can take."""
        wait = 2 * expected.duration + self._link.timeout * (1 + expected.samples / 1e6)
        self._measure(command, wait)

    def _annotated(self, used: _Used) -> _Used:
        notes = dict.fromkeys([*self._request.departures(used), *used.notes, *self._remarks])
        return replace(used, notes=tuple(notes))

    def _labelled(
        self, values: Array, used: Settings | SweepSettings, channel: int, time: str, overload: bool
    ) -> Trace | Sweep:
        source = self._model + (f" channel {channel}" if self._INPUTS > 1 else "")
        metadata: dict[str, Any] = {
            "instrument": self.identity,
            "address": self._link.name,
            "driver": self.driver,
            "time": time,
            "channel": channel,
            "settings": used.to_dict(),
            "overload": overload,
        }
        if isinstance(used, SweepSettings):
            # Under the names that the readers of analyzers' own files give them.
            metadata |= {"vbw": used.vbw, "sweep_time": used.sweep_time, "averages": used.averages}
            return Sweep(
                used.frequency, values, used.rbw, "rms", "power", source=source, metadata=metadata
            )
        return Trace(
            values,
            used.sample_rate,
            used.center_frequency,
            bandwidth=used.bandwidth,
            source=source,
            metadata=metadata | {"load_ohms": self._LOAD},
        )


def pieces(
    record: Array, size: int, progress: Progress | None
) -> Iterator[tuple[int, Array, Progress | None]]:
    """Each piece of `record`: its start, its view, and a callback for progress within it."""
    for start in range(0, len(record), size):
        yield start, record[start : start + size], shifted(progress, start, len(record))


def fill_in_pieces(
    record: Array,
    size: int,
    read: Callable[[int, Array, Progress | None], int],
    progress: Progress | None,
) -> None:
    """`pieces`, where one may come short: `read` is given the same, and says how many it filled."""
    start, first = 0, record[:NEVER_REPEATED]
    while start < len(record):
        piece = record[start : start + size]
        count = read(start, piece, shifted(progress, start, len(record)))
        comparable = min(start, count) >= len(first) and first.min() < first.max()
        if comparable and (piece[: len(first)] == first).all():
            raise LinkError(f"the piece from sample {start} is the record's first piece again")
        start += count


def shifted(progress: Progress | None, start: int, total: int) -> Progress | None:
    """A callback for a part of the work, which begins at `start` of `total`."""
    return None if progress is None else lambda done, _: progress(start + done, total)
