"""Plays an instrument from its transcript, so that one owner's report goes on testing a driver."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, chain

from dshlab.instruments.checkup import check
from dshlab.instruments.link import Link
from dshlab.instruments.transcript import Transcript
from dshlab.instruments.virtual import backend
from dshlab.instruments.virtual.scpi import ScpiError

_STREAM = "TCPIP0::virtual::5025::SOCKET"
_TIMEOUT = 2.0  # s for a wait that the transcript never ends; silence itself shows at once
_SAME = {"rel_tol": 1e-5, "abs_tol": 1e-7}  # between findings: samples have single precision


def replay(recorded: Transcript) -> list[str]:
    """Check today's driver against the instrument as it was recorded, and list what is wrong.

    A step that passed then must pass now, with the same findings, and send only messages that
    the instrument was seen to get. It may leave some out, or send them in another order.
    """
    now = Transcript(recorded.options)
    device = _Replay(recorded, now)
    address = _STREAM if recorded.is_stream else backend.ADDRESS
    open_link = partial(Link, backend.manager_of(device), address, "the replay", _TIMEOUT)
    steps, faults = {step.name: step for step in check(open_link, now)}, []
    for then in (step for step in recorded.steps if step.passed):
        step = steps.get(then.name)
        found = [f"the instrument never got {text}" for text in device.untried.get(then.name, ())]
        if step is None or not step.passed:
            found.append(step.outcome if step else "it was not reached")
        else:
            found += [
                f"{name} is {step.findings.get(name)}, not {value}"
                for name, value in then.findings.items()
                if not math.isclose(step.findings.get(name, math.nan), value, **_SAME)
            ]
        faults += [f"{then.name}: {fault}" for fault in dict.fromkeys(found)]
    return faults


class _Replay:
    """Answers a message as the nearest like it was answered, which may be with silence."""

    def __init__(self, recorded: Transcript, now: Transcript) -> None:
        self.untried: dict[str, list[str]] = {}  # by step
        self._now, self._step = now, ""
        self._exchanges = [one for step in recorded.steps for one in step.exchanges]
        ends = list(accumulate((len(step.exchanges) for step in recorded.steps), initial=0))
        self._spans = {step.name: ends[i : i + 2] for i, step in enumerate(recorded.steps)}
        self._last, self._reached, self._end = -1, 0, 0

    def _find(self, message: str) -> int | None:
        if self._step != self._now.steps[-1].name:
            self._step = self._now.steps[-1].name
            self._reached, self._end = self._spans.get(self._step, (self._end, self._end))
            self._last = self._reached - 1
        # The next message first, which keeps a command with its error. Then the last one again,
        # as when a poll is repeated; then the rest of this step; then anything else.
        order = chain(
            [self._last + 1] * (self._last + 1 != self._end),
            [self._last],
            range(self._reached, self._end),
            reversed(range(self._reached)),
            range(self._end, len(self._exchanges)),
        )
        count = len(self._exchanges)
        return next(
            (i for i in order if 0 <= i < count and self._exchanges[i].sent == message), None
        )

    def _respond(self, message: bytes) -> Iterator[bytes]:
        if (index := self._find(text := message.decode("latin-1").strip())) is None:
            self.untried.setdefault(self._step, []).append(text)
            return
        self._last, exchange = index, self._exchanges[index]
        if index < self._end:
            self._reached = max(self._reached, index + 1)
        yield exchange.reply.encode("latin-1")
        if kept := base64.b64decode(exchange.block):
            # Its second half, which is samples only, stands for what was not kept.
            filler = kept[len(kept) // 16 * 8 :]
            yield (kept + filler * (exchange.size // len(filler)))[: exchange.size]
        yield exchange.end.encode("latin-1")

    def _clear(self) -> None:
        """What followed a device clear is in the transcript."""

    def _complain(self, error: ScpiError) -> None:
        """And so are the errors."""
