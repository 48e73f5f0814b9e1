"""The record of a check: each step, and every message that passed in it."""

from __future__ import annotations

import base64
import json
import re
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from dshlab.instruments.redaction import Redactor

from dshlab._files import staged
from dshlab._types import Array
from dshlab._version import __version__
from dshlab.errors import DshlabError

FORMAT_VERSION = 1
KEPT_BYTES = (
    40_000  # of each block: enough to show its scale and its beat, and small enough to post
)
_FORMAT = "dshlab transcript"


@dataclass
class Exchange:
    """A message and its reply, with each byte as the character of that number.

    A binary block's header is in `reply`, the start of its `size` bytes in `block` (base64), and
    what followed it in `end`. `seconds` passed until the last of these came.
    """

    sent: str
    reply: str = ""
    size: int = 0
    block: str = ""
    end: str = ""
    seconds: float = 0.0


@dataclass
class Step:
    """`outcome` is for people, and `findings` are the numbers that a replay must give again."""

    name: str
    passed: bool = False
    outcome: str = "interrupted"
    notes: list[str] = field(default_factory=list)
    findings: dict[str, float] = field(default_factory=dict)
    exchanges: list[Exchange] = field(default_factory=list)


@dataclass
class Transcript:
    """Listens to a link. `options` are those of the check, and `link` is the kind of address."""

    options: dict[str, Any]
    driver: str = ""
    link: str = ""
    is_stream: bool = False
    visa_library: str = ""
    steps: list[Step] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.redactor = Redactor()
        self._last: Exchange | None = None
        self._since = 0.0

    @property
    def has_replies(self) -> bool:
        return any(exchange.reply for step in self.steps for exchange in step.exchanges)

    def opened(self, names: list[str], kind: str, is_stream: bool, library: str) -> None:
        self.link, self.is_stream, self.visa_library = kind, is_stream, library
        for name in names:
            self.redactor.hide_address(name)

    def sent(self, message: str) -> None:
        self._last, self._since = Exchange(message), time.monotonic()
        self.steps[-1].exchanges.append(self._last)

    def received(self, text: bytes) -> None:
        if last := self._last:
            last.reply += text.decode("latin-1")
            last.seconds = round(time.monotonic() - self._since, 3)
            if last.sent == "*IDN?":
                self.redactor.hide_serial_number(text.decode("latin-1"))

    def received_block(self, payload: Array, rest: bytes) -> None:
        self.received(b"")
        if last := self._last:
            kept = self.redactor.in_bytes(payload[:KEPT_BYTES].tobytes())
            last.size, last.block = len(payload), base64.b64encode(kept).decode()
            last.end = rest.decode("latin-1")

    def save(self, path: Path, overwrite: bool = False) -> None:
        """As JSON with a line for each exchange, without the address and the serial number."""
        hide = self.redactor.in_text
        lines: dict[str, str] = {}  # each by the mark that stands for it, to keep it on one line
        head = {"format": _FORMAT, "format_version": FORMAT_VERSION, "dshlab": __version__}
        content: dict[str, Any] = head | asdict(self)
        for step in content["steps"]:
            step["outcome"], step["notes"] = hide(step["outcome"]), list(map(hide, step["notes"]))
            for number, exchange in enumerate(step["exchanges"]):
                exchange["reply"] = self.redactor.in_reply(exchange["reply"])
                step["exchanges"][number] = mark = f"exchange {len(lines)}"
                lines[f'"{mark}"'] = json.dumps({k: v for k, v in exchange.items() if v})
        text = re.sub(r'"exchange \d+"', lambda mark: lines[mark[0]], json.dumps(content, indent=1))
        with staged([path], overwrite) as (draft,):
            draft.write_text(f"{text}\n", encoding="ascii")

    @classmethod
    def load(cls, path: Path) -> Transcript:
        try:
            content = json.loads(path.read_text(encoding="utf-8-sig"))
            if content["format"] != _FORMAT:
                raise ValueError("it has another format")
            if content["format_version"] > FORMAT_VERSION:
                raise DshlabError(f"{path} is of a later dshlab, {content['dshlab']}: upgrade")
            steps = [
                Step(**step | {"exchanges": [Exchange(**one) for one in step["exchanges"]]})
                for step in content["steps"]
            ]
            names = ("options", "driver", "link", "is_stream", "visa_library")
            return cls(**{name: content[name] for name in names}, steps=steps)
        except DshlabError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DshlabError(f"cannot read {path} as a transcript: {error}") from error
