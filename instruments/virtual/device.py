"""The virtual instrument: messages in, replies out."""

from __future__ import annotations

import threading
from collections.abc import Iterator

import numpy as np
from dshlab.instruments.settings import whole
from dshlab.instruments.virtual import (
    backend,
    keysight,
    keysight_scope,
    lecroy,
    red_pitaya,
    rigol,
    rigol_scope,
    rohde_schwarz,
    rohde_schwarz_scope,
    siglent,
    siglent_scope,
    tektronix,
    tektronix_scope,
)
from dshlab.instruments.virtual.bench import Bench
from dshlab.instruments.virtual.personality import Personality
from dshlab.instruments.virtual.scpi import ScpiError, commands
from dshlab.instruments.virtual.server import Server
from pyvisa.resources import MessageBasedResource

from dshlab.errors import DshlabError, one_of
from dshlab.sim import Laser, RateEquationLaser, Setup
from dshlab.sim.simulation import require_model

PERSONALITIES: dict[str, type[Personality]] = {
    "fsw": rohde_schwarz.FSW,
    "fsv": rohde_schwarz.FSV,
    "x-series": keysight.XSeries,
    "rsa": tektronix.RSA,
    "infiniivision": keysight_scope.InfiniiVision,
    "infiniium": keysight_scope.Infiniium,
    "mso": tektronix_scope.MSO,
    "fsp": rohde_schwarz.FSP,
    "esa": keysight.ESA,
    "rigol": rigol.DSA,
    "rigol-rsa": rigol.RSA,
    "siglent": siglent.SSA,
    "siglent-sds": siglent_scope.SDS,
    "rigol-ds": rigol_scope.DS,
    "rigol-ds-dho": rigol_scope.DHO,
    "lecroy": lecroy.WaveRunner,
    "rs-scope": rohde_schwarz_scope.RTO,
    "rs-scope-mxo": rohde_schwarz_scope.MXO,
    "rs-scope-rtb": rohde_schwarz_scope.RTB,
    "redpitaya": red_pitaya.RedPitaya,
}
MAX_SAMPLES = 2**25
_FEWEST = 1024


class VirtualInstrument:
    """A simulated laser and interferometer, seen through an instrument that takes SCPI.

    Give it to `connect`, `open` it as a pyvisa resource, or `serve` it over TCP.

    Parameters
    ----------
    instrument
        The name of the driver whose instrument it plays. Other dialects of a driver are
        "rigol-rsa", "rigol-ds-dho", "rs-scope-mxo" and "rs-scope-rtb".
    laser
        By default the preset "paper".
    delay, floor, beat_frequency
        s, rad²/Hz and Hz, as in `dshlab.sim.Setup`. After ``*RST`` it is tuned to the beat.
        For a Red Pitaya, a beat above its 50 MHz is mixed down to 20 MHz.
    passband, filter_order, digitizer_noise
        A filter behind the detector and the noise behind that, as in `dshlab.sim.Setup`.
    model, seed
        As in `dshlab.sim.simulate`. Every capture has noise of its own, and a laser's `changes`
        count from the start of each.
    max_samples
        The longest record; a longer one is cut to this.
    """

    def __init__(
        self,
        instrument: str = "fsw",
        laser: Laser | RateEquationLaser | None = None,
        *,
        delay: float = 10e-6,
        floor: float = 3.9e-13,
        beat_frequency: float = 80e6,
        passband: tuple[float, float] | None = None,
        filter_order: int = 3,
        digitizer_noise: float = 0.0,
        model: str = "spectral",
        seed: int | None = None,
        max_samples: int = MAX_SAMPLES,
    ) -> None:
        personality = PERSONALITIES[one_of("instrument", instrument, PERSONALITIES)]
        laser = RateEquationLaser.preset("paper") if laser is None else laser
        require_model(laser, model)
        if (max_samples := whole("longest record", max_samples)) < _FEWEST:
            raise DshlabError(f"the longest record must be at least {_FEWEST} samples")
        setup = Setup(
            delay,
            4 * beat_frequency,
            floor,
            beat_frequency=beat_frequency,
            passband=passband,
            filter_order=filter_order,
            digitizer_noise=digitizer_noise,
        )
        seeds = np.random.default_rng(None if seed is None else whole("seed", seed, or_zero=True))
        self._bench = Bench(laser, setup, model, max_samples, seeds)
        self._personality = personality(self._bench)
        self._lock = threading.Lock()

    @property
    def laser(self) -> Laser | RateEquationLaser:
        """The laser. Assign another to play someone who adjusts it."""
        return self._bench.laser

    @laser.setter
    def laser(self, laser: Laser | RateEquationLaser) -> None:
        require_model(laser, self._bench.model)
        self._bench.laser = laser

    def open(self) -> MessageBasedResource:
        """A pyvisa resource that reaches the instrument within this process."""
        return backend.open_resource(self)

    def serve(self, port: int = 0, host: str = "127.0.0.1") -> Server:
        """Listen on a TCP port, as an instrument's raw socket does, until the server is closed.

        Parameters
        ----------
        port
            By default a free one.
        host
            The interface to listen on.

        Returns
        -------
        Server
            A context manager, whose `address` is for VISA.
        """
        return Server(self, host, port)

    def _respond(self, message: bytes) -> Iterator[bytes]:
        """Carry out the commands of one message, and yield the pieces of its reply."""
        path, answered = "", False
        for header, parameters in commands(message.decode("latin-1")):
            try:
                with self._lock:
                    if self._personality.blocked:
                        return  # the device clear that frees it also empties its input
                    reply, path = self._personality.execute(header, parameters, path)
            except ScpiError as error:
                self._complain(error)
                continue
            if reply is None:
                continue
            if answered:
                yield b";"
            answered = True
            if isinstance(reply, int | float):
                reply = f"{reply:.15g}"
            yield from [reply.encode("latin-1")] if isinstance(reply, str) else reply
        if answered:
            yield self._personality.TERMINATOR

    def _clear(self) -> None:
        with self._lock:
            self._personality.clear()

    def _complain(self, error: ScpiError) -> None:
        with self._lock:
            self._personality.complain(error)
