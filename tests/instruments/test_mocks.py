"""Each driver against its pyvisa-sim description, which refuses any command that it lacks."""

import shutil

import numpy as np
import pytest
import pyvisa
from dshlab.instruments import InstrumentError, connect, drivers, mock_library

ADDRESS = "TCPIP::localhost::INSTR"
CODES = [4096, 8202, 12288]
IQ = [0.5, 0.5j, 0.5390625 + 0.125j, 0.125 + 0.75j]


@pytest.fixture
def fresh(tmp_path):
    """pyvisa-sim keeps one state for each file, so each test takes a copy."""
    return lambda family: f"{shutil.copy(mock_library(family).removesuffix('@sim'), tmp_path)}@sim"


@pytest.mark.parametrize(
    ("family", "rate"), [("fsw", 2e7), ("fsv", 2e7), ("x-series", 32e6), ("rsa", 25e6)]
)
def test_an_analyzer_captures(fresh, family, rate):
    with connect(ADDRESS, visa_library=fresh(family), timeout=1, reset=True) as analyzer:
        analyzer.configure(
            center_frequency=79e6, sample_rate=2e7, reference_level=9, attenuation=20
        )
        trace = analyzer.capture()
    assert analyzer.driver == family
    assert trace.samples.tolist() == IQ
    assert (trace.sample_rate, trace.center_frequency) == (rate, 79e6)
    assert trace.bandwidth == 0.8 * rate
    assert not trace.metadata["overload"]


def test_fast_capture(fresh, monkeypatch):
    fetched = []
    fetch = drivers.XSeries._fetch_fast
    monkeypatch.setattr(drivers.XSeries, "_fetch_fast", lambda *a: fetched.append(fetch(*a)))
    with connect(ADDRESS, visa_library=fresh("x-series"), timeout=1) as analyzer:
        analyzer.configure(samples=10**7)
        assert analyzer.capture().samples.tolist() == IQ
    assert fetched


@pytest.mark.parametrize("family", ["infiniivision", "infiniium", "mso"])
def test_a_scope_captures_two_channels(fresh, family):
    with connect(ADDRESS, visa_library=fresh(family), timeout=1, reset=True) as scope:
        scope.configure(sample_rate=500e6, samples=4, channels=(1, 2))
        traces = scope.capture_channels()
    assert scope.driver == family
    for channel, trace in zip((1, 2), traces, strict=True):
        codes = np.array([48 + channel, 4096, 8202, 12288])
        np.testing.assert_allclose(trace.samples, (codes - 4096) * 1e-5 + 0.01, atol=1e-7)
        assert trace.sample_rate == 500e6
        assert all("folds" in note for note in trace.metadata["settings"]["notes"])


@pytest.mark.parametrize(
    ("family", "volts"),
    [
        ("siglent-sds", lambda channel: np.array([49, *CODES]) / 32768 - 0.25),
        ("rigol-ds", lambda channel: (np.array([48 + channel, *CODES]) - 4096) * 1e-5),
        ("lecroy", lambda channel: np.array([48 + channel, *CODES]) / 32768 - 0.125),
        ("rs-scope", lambda channel: [0.5, 0.125, 0.75, 2 * (channel - 1)]),
        ("redpitaya", lambda channel: [0.5, 0.125, 0.75, 2 * (channel - 1)]),
    ],
)
def test_a_scope_with_a_long_memory_captures_two_channels(fresh, monkeypatch, family, volts):
    monkeypatch.setattr("dshlab.instruments.drivers.memory_scope.ARMING", 0.01)
    with connect(ADDRESS, visa_library=fresh(family), timeout=1, reset=True) as scope:
        scope.configure(channels=(1, 2))
        traces = scope.capture_channels()
    assert scope.driver == family
    for channel, trace in zip((1, 2), traces, strict=True):
        np.testing.assert_allclose(trace.samples, volts(channel), atol=1e-7)
        assert trace.sample_rate == (125e6 if family == "redpitaya" else 500e6)
        assert not trace.metadata["settings"]["notes"]


@pytest.mark.parametrize(
    "family", ["fsw", "fsv", "fsp", "x-series", "esa", "rigol", "rigol-rsa", "siglent"]
)
def test_an_analyzer_sweeps(fresh, family):
    with connect(ADDRESS, visa_library=fresh(family), timeout=1, reset=True) as analyzer:
        analyzer.configure(center_frequency=79e6, span=4e6, rbw=3e3, averages=2, attenuation=20)
        sweep = analyzer.capture()
    assert analyzer.driver == family.removesuffix("-rsa")
    assert sweep.frequency.tolist() == [77e6, 78e6, 79e6, 80e6, 81e6]
    assert sweep.rbw == 3e3
    assert not sweep.metadata["overload"]


def test_a_value_out_of_range_is_refused(fresh):
    with connect(ADDRESS, visa_library=fresh("fsw"), timeout=1) as analyzer:
        with pytest.raises(InstrumentError, match="refused FREQ:CENT"):
            analyzer.configure(center_frequency=1e12)
        assert analyzer.capture().samples.tolist() == IQ


def test_an_address_that_the_file_lacks_is_an_error(fresh):
    with pytest.raises(InstrumentError, match="nothing at this address"):
        connect("GPIB0::20::INSTR", visa_library=fresh("fsw"))


def test_the_shipped_files_open_by_name_and_in_plain_pyvisa():
    with connect("mock:rsa") as analyzer:
        assert analyzer.identity.startswith("TEKTRONIX,RSA")
    manager = pyvisa.ResourceManager(mock_library("fsw"))
    with manager.open_resource(ADDRESS, read_termination="\n", write_termination="\n") as plain:
        floats = plain.query_binary_values("TRAC:IQ:DATA:MEM?", container=np.array)
    assert (floats[::2] + 1j * floats[1::2]).tolist() == IQ
