"""The oscilloscopes' drivers against other people's simulators, and our own against sigrok.

Those programs share none of our assumptions. simulators.txt lists the simulators.
"""

import re
import shutil
import socketserver
import subprocess
import sys
import threading
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from dshlab.instruments import connect

import dshlab


@pytest.fixture
def behind_a_socket(request, monkeypatch):
    """Serves `respond`, which takes a line and gives the reply's bytes, and gives the address."""
    # These simulators leave some checks unanswered, and each of those is waited for.
    monkeypatch.setattr("dshlab.instruments.conversation._RECOVERY", 0.25)

    def serve(respond):
        class Handler(socketserver.StreamRequestHandler):
            disable_nagle_algorithm = True

            def handle(self):
                with suppress(OSError):
                    for line in self.rfile:
                        self.wfile.write(respond(line))

        server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        request.addfinalizer(lambda: (server.shutdown(), server.server_close()))
        return f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"

    return serve


def scpi_control_scope(identity, **options):
    """With 0.7 V at 1.3 MHz on channel 2, and an offset that a wrong sign would show."""
    package = pytest.importorskip("scpi_control")
    from scpi_control.connection.mock import MockConnection
    from scpi_control.signal_synth import SignalSpec

    sine = SignalSpec(kind="sine", frequency=1.3e6, amplitude=0.7, noise_rms=0.005, seed=1)
    scope = MockConnection(
        idn=identity,
        signals={2: sine},
        voltage_scales={2: 0.25},
        voltage_offsets={2: 0.2},
        sample_rate=250e6,
        timebase=5e-6,
        **options,
    )
    scope.connect()

    def respond(line):
        message = line.decode().strip()
        if re.search(r"WF\?|PREamble\?|DATA\?", message):
            scope.write(message)
            return scope.read_raw()
        if "?" not in message:
            scope.write(message)
            return b""
        with suppress(package.exceptions.TimeoutError):  # its way to give no answer
            return f"{scope.query(message)}\n".encode()
        return b""

    return scope, respond


def rigol_scope(model):
    """It has 1 V at 2 kHz on channel 2."""
    # Its package would import a server, which the simulator does not need.
    stand_ins = {"labmcp.server": MagicMock(), "fastmcp": MagicMock()}
    stand_ins["fastmcp.exceptions"] = SimpleNamespace(ToolError=Exception)
    with pytest.MonkeyPatch.context() as patch:
        for name, module in stand_ins.items():
            patch.setitem(sys.modules, name, module)
        scope = pytest.importorskip("labmcp_rigol_scope.simulator").RigolScopeSimulator(model)
    scope.handle_bytes(b":CHAN2:OFFS 0.3\n")
    return scope


def assert_is_a_sine(trace, amplitude, frequency, rate, step):
    """A fit at the true frequency leaves only the noise, if the rate and every joint are right."""
    assert trace.sample_rate == pytest.approx(rate, rel=1e-6)
    phase = 2 * np.pi * frequency * np.arange(len(trace)) / trace.sample_rate
    terms = np.column_stack([np.cos(phase), np.sin(phase), np.ones(len(trace))])
    fitted = np.linalg.lstsq(terms, trace.samples)[0]
    scatter = np.hypot(0.005, step / 12**0.5)  # V: the simulator's noise, and the codes' rounding
    print(f"{np.hypot(*fitted[:2]):.4f} V, mean {fitted[2]:.4f} V, {trace.sample_rate:g} S/s")
    # Rounding without enough dither biases these by a small part of a step.
    assert np.hypot(*fitted[:2]) == pytest.approx(amplitude, abs=0.1 * step + 5e-4)
    assert fitted[2] == pytest.approx(0, abs=0.1 * step + 5e-4)
    assert np.std(trace.samples - terms @ fitted) < 1.1 * scatter
    assert not trace.metadata["overload"]


def test_a_siglent_behind_a_probe_in_pieces(behind_a_socket):
    simulator, respond = scpi_control_scope("Siglent Technologies,SDS824X HD,MOCK0001,3.8.12")
    simulator.write(":CHANnel2:PROBe VALue,10")
    simulator.max_points = 3000
    with connect(behind_a_socket(respond)) as scope:
        scope.configure(samples=10_000, channels=2)
        trace = scope.capture()
    assert (scope.driver, len(trace)) == ("siglent-sds", 10_000)
    assert simulator.writes.count(":WAVeform:DATA?") == 4
    assert_is_a_sine(trace, 0.7, 1.3e6, 250e6, 0.25 / 7680)


def test_a_lecroy(behind_a_socket):
    # It never triggers unless it is told to, and gives its whole record whatever is asked.
    _, respond = scpi_control_scope(
        "LECROY,WAVESURFER3024Z,MOCK0001,8.5", trigger_status=["Trig'd"]
    )
    with connect(behind_a_socket(respond)) as scope:
        scope.configure(samples=10_000, channels=2)
        trace = scope.capture()
    assert (scope.driver, len(trace)) == ("lecroy", 10_000)
    assert_is_a_sine(trace, 0.7, 1.3e6, 250e6, 0.25 / 25)


@pytest.mark.parametrize("model", ["DS1104Z", "MSO5074", "DHO804"])
def test_a_rigol_in_pieces(behind_a_socket, model):
    simulator = rigol_scope(model)
    with connect(behind_a_socket(simulator.handle_bytes)) as scope:
        scope._PIECE = 1900  # no whole number of periods, since each piece gets the same noise
        scope.configure(sample_rate=1e6, samples=5000, channels=2)
        trace, rate = scope.capture(), simulator.sample_rate()
    assert (scope.driver, len(trace), rate) == ("rigol-ds", 5000, 1e6)
    assert simulator.running
    assert_is_a_sine(trace, 1.0, 2e3, rate, 0.5 / 25)


@pytest.mark.parametrize("name", ["issue_1.trc", "sample_001.trc"])
def test_a_real_lecroys_waveform_gives_what_its_file_gives(rigged, captures, name):
    """A saved file is the very block that WF? sends."""
    path, device = captures / "lecroy_trc" / name, rigged("lecroy")
    device.rig("C1:WF?", lambda _: [b"ALL,", path.read_bytes(), b"\n"], times=-1)
    saved = dshlab.read(path)
    with connect(device) as scope:
        scope.configure(samples=len(saved))
        trace = scope.capture()
    np.testing.assert_allclose(trace.samples, saved.samples[:], atol=1e-6)
    assert trace.sample_rate == pytest.approx(saved.sample_rate, rel=1e-6)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize(
    ("family", "driver", "prepare"),
    [
        ("rigol-ds", "rigol-ds", "CHAN1:OFFS 0.02;:CHAN2:SCAL 1;:CHAN3:SCAL 1;:CHAN4:SCAL 1"),
        # Without an offset: libsigrok 0.5.2 adds it, where LeCroy's template subtracts it.
        ("lecroy", "lecroy-xstream", "C2:VDIV 1;:C3:VDIV 1;:C4:VDIV 1;:CORD LO"),
    ],
)
def test_sigrok_reads_the_virtual_oscilloscope(rigged, served, family, driver, prepare):
    device = rigged(family)
    device.panel.write(prepare + ";:ARM;WAIT" * (family == "lecroy"))
    port = served(device).split("::")[2]
    words = ["sigrok-cli", "--dont-scan", "-d", f"{driver}:conn=tcp-raw/127.0.0.1/{port}"]
    words += ["--frames", "1", "-O", "analog", *["-c", "data_source=Memory"] * (driver == family)]
    printed = subprocess.run(words, capture_output=True, text=True, timeout=60).stdout
    lines = re.findall(r"^CH1: (\S+) (m?)[VA]", printed, re.MULTILINE)  # 0.5.2 says A for a LeCroy
    volts = [float(number) * (1e-3 if milli else 1) for number, milli in lines]
    assert len(volts) >= 10_000
    np.testing.assert_allclose(volts, device.drawn[0][: len(volts)], atol=5.1e-3)  # as printed
