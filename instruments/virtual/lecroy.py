"""The virtual LeCroy oscilloscope."""

from __future__ import annotations

import re
from functools import partial

from dshlab.instruments.virtual.personality import Reply, with_header
from dshlab.instruments.virtual.scope import (
    CHANNELS,
    PRESET_RATE,
    RATES,
    TIME_BASES,
    VOLTS,
    SingleShotScope,
    descriptor,
    rate_up_to,
)
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, count

_LIMITS = {"20MHZ": 20e6, "200MHZ": 200e6}
_ACQUIRED, _READY = 1, 8192  # the bits of the register INR
_EXTRA = 2  # samples beyond the screen
_SERIAL_NUMBER = 54321
_MEMORY = 50e6  # samples
# What a script may set under app.Acquisition, and where it is kept. The rest is not simulated.
_PROPERTIES: dict[str, tuple[str, Number | Word]] = {
    "HORIZONTAL.SAMPLERATE": ("rate", RATES),
    "HORIZONTAL.MAXSAMPLES": ("ceiling", count(500, _MEMORY)),
    "HORIZONTAL.MAXIMIZE": ("fixed", Word("FIXEDSAMPLERATE", "SETMAXIMUMMEMORY")),
    "HORIZONTAL.SAMPLEMODE": ("sampling", Word("REALTIME", "RIS", "SEQUENCE")),
    **{f"C{channel}.AVERAGESWEEPS": (f"sweeps{channel}", count(1, 1e6)) for channel in CHANNELS},
}


class WaveRunner(SingleShotScope):
    MODEL = "LECROY,WAVERUNNER8104"
    _SOURCE = "C"
    _BANDWIDTH = 1e9

    def _declare(self) -> None:
        super()._declare()
        self._variables(rate=PRESET_RATE, ceiling=10_000, fixed="", sampling="REALTIME", events=0)
        self._variables(width="BYTE", window={"SP": 0, "NP": 0, "FP": 0, "SN": 0})
        self._variables(**{f"sweeps{channel}": 1 for channel in CHANNELS})
        self._variables(**{f"limit{channel}": "OFF" for channel in CHANNELS})
        self._for_each_channel("TRAce", "shown", Switch(), 1, 0)
        self._setting("C1:TRLV", "level", VOLTS, 0)
        # A command's long name and its short one are different words.
        for name in ("CHDR", "COMM_HEADER"):
            self._choice(name, "header", "SHORT", "LONG", "OFF")
        for name in ("CORD", "COMM_ORDER"):
            self._choice(name, "order", "HI", "LO")
        for name in ("TDIV", "TIME_DIV"):
            self._setting(name, "time_base", TIME_BASES, 2e-6)
        for name in ("CFMT", "COMM_FORMAT"):
            self._on(name, self._set_format)
        for name in ("TRMD", "TRIG_MODE"):
            self._on(name, self._set_mode)
            self._on(f"{name}?", self._tell_mode)
        for channel in CHANNELS:
            for name in ("WF", "WAVEFORM"):
                self._on(f"C{channel}:{name}?", partial(self._fetch, channel))
            self._on(f"C{channel}:VDIV", self._handlers[f"C{channel}:SCALe"])
            self._on(f"C{channel}:VDIV?", self._handlers[f"C{channel}:SCALe?"])
        self._on("WFSU", self._set_window)
        self._on("BWL", self._set_limit)
        self._on("BWL?", lambda: ",".join(f"C{n},{self.state[f'limit{n}']}" for n in CHANNELS))
        self._on("VBS", self._assign)
        self._on("VBS?", self._evaluate)
        self._on("STOP", self._stop)
        self._on("FRTR", self._force)
        self._on("INR?", self._read_state)
        self._on("CMR?", partial(self._last_error, 1))
        self._on("EXR?", partial(self._last_error, 2))
        # What other programs ask, such as sigrok.
        self._for_each_channel("COUPLING", "coupling", Word("D50"), "D50")
        self._choice("C1:TRIG_SLOPE", "slope", "POS")
        self._choice("TRIG_DELAY", "delay", "0")
        self._on("TRIG_SELECT?", lambda: "EDGE,SR,C1,HT,OFF")
        self._on("MEMORY_SIZE?", lambda: self.state["ceiling"])
        self._on("ARM", partial(self._set_mode, "SINGLE"))
        self._on("WAIT", self._await_shot)
        del self._handlers["SYSTem:ERRor[:NEXT]?"]

    def execute(self, header: str, parameters: list[str], path: str) -> tuple[Reply, str]:
        """Until CHDR is off, a reply begins with the query's own header."""
        reply, path = super().execute(header, parameters, path)
        return reply if self.state["header"] == "OFF" else with_header(header, reply), path

    def _last_error(self, kind: int) -> int:
        """`kind` is 1 for command errors and 2 for the others."""
        found = [error for error in self._queue if min(-error.code // 100, 2) == kind]
        for error in found:
            self._queue.remove(error)
        return (1, 22)[kind - 1] * bool(found)

    def _bandwidth(self, channel: int) -> float:
        return _LIMITS.get(self.state[f"limit{channel}"], self._BANDWIDTH)

    def _set_limit(self, source: str, limit: str) -> None:
        self.state[f"limit{self._sources.parse(source)[-1]}"] = Word("OFF", *_LIMITS).parse(limit)

    def _set_format(self, block: str, width: str, coding: str) -> None:
        Word("DEF9,BIN").parse(f"{block},{coding}")
        self.state["width"] = Word("BYTE", "WORD").parse(width)

    def _set_window(self, *pairs: str) -> None:
        names, values = Word(*self.state["window"]), count(0, 1e9)
        given = zip(pairs[::2], pairs[1::2], strict=False)
        changes = {names.parse(name): round(values.parse(value)) for name, value in given}
        self.state["window"] = self.state["window"] | changes

    def _assign(self, script: str) -> None:
        """A script that fails leaves no error behind."""
        match = re.fullmatch(r"'APP\.ACQUISITION\.(\S+?) *= *\"?(.*?)\"?'", script.upper())
        if match and match[1] in _PROPERTIES:
            name, kind = _PROPERTIES[match[1]]
            self.state[name] = kind.parse(match[2])

    def _evaluate(self, script: str) -> Reply:
        if script.upper().replace(" ", "") == "'RETURN=APP.ACQUISITION.HORIZONTAL.SAMPLINGRATE'":
            return self._timing()[0]
        return "Object doesn't support this property or method"

    def _timing(self) -> tuple[float, int]:
        window, fixed = 10 * self.state["time_base"], self.state["fixed"] == "FIXEDSAMPLERATE"
        highest = rate_up_to((_MEMORY if fixed else self.state["ceiling"]) / window)
        rate = min(highest, self.state["rate"] if fixed else RATES.high)
        return rate, round(self._lengths.fit(rate * window + _EXTRA))

    def _set_mode(self, text: str) -> None:
        if (mode := Word("AUTO", "NORM", "SINGLE", "STOP").parse(text)) == "STOP":
            return self._stop()
        self._select_mode(mode[:4])
        self._run()
        self.state["events"] |= _READY if mode == "SINGLE" else _ACQUIRED

    def _await_shot(self) -> None:
        if self._runs_free():
            self._force()
        self._wait()

    def _tell_mode(self) -> str:
        return self._mode().replace("SING", "SINGLE") if self.state["running"] else "STOP"

    def _sample(self, channels: list[int], rate: float, samples: int) -> None:
        super()._sample(channels, rate, samples)
        self.state["events"] |= _ACQUIRED

    def _read_state(self) -> int:
        running = self._status() == "running"
        events, self.state["events"] = self.state["events"], _ACQUIRED * running
        return events

    def _fetch(self, channel: int, named: str = "") -> Reply:
        part, state = Word("ALL", "DESC", "DAT1").parse(named or "ALL"), self.state
        state["source"] = f"C{channel}"
        codes, step, offset = self._waveform()
        window, order = state["window"], "<" if state["order"] == "LO" else ">"
        codes = codes[window["FP"] :: window["SP"] or 1][: window["NP"] or None]
        if not len(codes):
            raise ScpiError(-222, "the first point lies beyond the record")
        described = descriptor(
            order,
            words=self._width() - 1,
            order=int(order == "<"),
            data_bytes=self._width() * len(codes),
            serial_number=_SERIAL_NUMBER,
            points=len(codes),
            last_valid=len(codes) - 1,
            first_point=window["FP"],
            stride=window["SP"] or 1,
            segments=1 + (state["sampling"] == "SEQUENCE"),
            sweeps=state[f"sweeps{channel}"],
            gain=step,
            offset=-offset,
            bits=8,
            interval=state["interval"],
            record_type=int(state["sampling"] == "RIS"),
        )
        data = b"" if part == "DESC" else codes.astype(f"{order}i{self._width()}").tobytes()
        described *= part != "DAT1"
        label = f"{part}," if named else ""
        return [f"{label}#9{len(described) + len(data):09}".encode(), described, data]
