from types import SimpleNamespace

import numpy as np
import pytest
from dshlab.instruments import VirtualInstrument

import dshlab


class Rigged(VirtualInstrument):
    """A virtual instrument that remembers what it was sent and drew, and misbehaves on request."""

    def __init__(self, instrument="fsw", **options):
        options = {"delay": 2e-6, "floor": 1e-12, "seed": 1} | options
        super().__init__(instrument, dshlab.sim.Laser(2e3), **options)
        self.heard, self.drawn, self._faults = [], [], {}
        self.panel = self.open()
        # V, by which a sample may differ: half a code on the coarser of the first two channels.
        codes = {"rigol-ds": 0.06 / 25, "rigol-ds-dho": 2 * 0.06 / 7500, "redpitaya": 2**-13}
        self.rounding = 0.51 * codes.get(instrument, 0.06 / 7680)
        for name in ("iq", "sampled", "sweep"):
            setattr(self._bench, name, self._remembering(getattr(self._bench, name)))

    def _remembering(self, draw):
        def remembered(*arguments, **options):
            drawn = draw(*arguments, **options)
            self.drawn = [np.copy(one) for one in (drawn if isinstance(drawn, list) else [drawn])]
            return drawn

        return remembered

    def rig(self, start, fault, times=1):
        """Pass the reply to messages that begin with `start` through `fault`, for bytes."""
        self._faults[start.encode()] = [fault, times]

    def swallow(self, start, times=-1):
        """Ignore a command, without a word."""
        self._faults[start.encode()] = [None, times]

    def _respond(self, message):
        self.heard.append(message.decode("latin-1").strip())
        for start, entry in self._faults.items():
            if message.startswith(start) and entry[1]:
                entry[1] -= 1
                return entry[0](b"".join(super()._respond(message))) if entry[0] else []
        return super()._respond(message)


@pytest.fixture
def rigged():
    return Rigged


@pytest.fixture
def served():
    """Puts a virtual instrument on a loopback socket, and gives its address."""
    servers = []

    def serve(device):
        servers.append(device.serve())
        return servers[-1].address

    yield serve
    for server in servers:
        server.close()


@pytest.fixture(autouse=True)
def no_waiting_for_slow_firmware(monkeypatch):
    monkeypatch.setattr("dshlab.instruments.link.time", SimpleNamespace(sleep=lambda _: None))
    monkeypatch.setattr("dshlab.instruments.link._PROMPT", 0.1)
    monkeypatch.setattr("dshlab.instruments.drivers.siglent_scope.SETTLING", 0.02)
    monkeypatch.setattr("dshlab.instruments.drivers.siglent_scope._BRIEF_PAUSE", 0)


@pytest.fixture(autouse=True)
def pure_python_visa(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
