"""`dshlab check`, its transcript, and the replay of one."""

import base64
import json
import struct
from pathlib import Path

import pytest
from dshlab.instruments import DRIVERS, drivers
from dshlab.instruments.checkup import check
from dshlab.instruments.connection import link_to
from dshlab.instruments.redaction import Redactor
from dshlab.instruments.replay import replay
from dshlab.instruments.transcript import Transcript

import dshlab

KEPT = sorted((Path(__file__).parent / "transcripts").glob("*.json"))
QUICK = {"rbw": 100e3, "averages": 1}


@pytest.fixture
def checked(tmp_path):
    """Checks a device, and gives the transcript as it comes back from its file."""

    def run(resource, **settings):
        transcript = Transcript({"driver": None, "reset": False, "settings": settings})
        list(check(link_to(resource, None, "", 10), transcript))
        transcript.save(path := tmp_path / "transcript.json", overwrite=True)
        return Transcript.load(path)

    return run


def failures(transcript):
    return {step.name: step.outcome for step in transcript.steps if not step.passed}


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_every_kept_transcript_replays(path):
    recorded = Transcript.load(path)
    assert any(step.passed and step.name.startswith("Capture") for step in recorded.steps)
    assert replay(recorded) == []


@pytest.mark.parametrize("family", DRIVERS)
def test_every_driver_passes_and_replays(rigged, checked, family):
    device = rigged(family)
    takes_records = drivers.DRIVERS[family].takes_records
    recorded = checked(device, **({"samples": 5000} if takes_records else QUICK))
    assert not failures(recorded)
    assert (recorded.driver, len(recorded.steps)) == (family, 7)
    found = recorded.steps[-2].findings
    beat = 20e6 if family == "redpitaya" else 80e6
    assert found["channel_1_line_hz"] == pytest.approx(beat, abs=2.5e6)  # a bin at 5 GS/s
    state = device._personality.state
    assert state.get("continuous", state.get("running", 1))
    assert replay(recorded) == []


def test_a_block_that_is_not_kept_whole_replays_over_a_stream(rigged, served, checked, tmp_path):
    recorded = checked(served(rigged("siglent-sds")), samples=99_000)
    assert recorded.is_stream
    assert (tmp_path / "transcript.json").stat().st_size < 360_000  # of 530,000 in base64
    assert replay(recorded) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"_ACQUIRE": ":SINGLE"}, "the instrument never got :SINGLE"),
        ({"_ABORT": ":WAV:MODE RAW"}, None),  # which it has had, in another step
        ({"_preamble": lambda *_: (2e-9, 0.002, 0, 128)}, "mean_v is"),
    ],
)
def test_a_replay_notices_a_changed_driver(rigged, checked, monkeypatch, change, fault):
    recorded = checked(rigged("rigol-ds"))
    for name, value in change.items():
        monkeypatch.setattr(drivers.DS, name, value)
    faults = replay(recorded)
    assert any(fault in found for found in faults) if fault else not faults


def test_a_replay_keeps_a_refusal_and_a_silence(rigged, checked, monkeypatch):
    device = rigged("esa")
    device.rig(":POW:ATT?", lambda _: [], times=-1)
    recorded = checked(device, **QUICK)
    assert replay(recorded) == []
    with monkeypatch.context() as patch:
        patch.setattr(drivers.ESA, "_attempt", lambda self, command: self._send(command))
        assert "refused :SWE:SPAC LIN" in replay(recorded)[0]
    monkeypatch.setattr(drivers.ESA, "_recall", lambda self, name: self._link.number(f"{name}?"))
    assert "did not answer :POW:ATT?" in replay(recorded)[0]


def test_a_failed_step_is_named_and_the_rest_goes_on(rigged, checked):
    device = rigged("fsw")
    device.panel.write("BAND 100e3")
    device.rig("TRAC:IQ:DATA:MEM?", lambda reply: [reply[:7], b"\x7e" * (len(reply) - 8), b"\n"])
    recorded = checked(device)
    assert list(failures(recorded)) == ["Capture a record"]
    assert "not plausible" in failures(recorded)["Capture a record"]
    assert [step.name for step in recorded.steps[4::4]] == ["Set up a sweep", "Capture a new sweep"]
    assert device.panel.query("INIT:CONT?") == "1"


def test_a_stale_sweep_is_noticed(rigged, checked):
    device = rigged("fsp")
    device.panel.write("BAND 100e3;:INIT")
    device._personality._on("INITiate#[:IMMediate]", lambda: None)
    assert "repeats the first" in failures(checked(device, **QUICK))["Capture a new sweep"]


@pytest.mark.parametrize(
    ("family", "identity", "serial"),
    [
        ("infiniium", "KEYSIGHT TECHNOLOGIES,DSOS204A,MY58150181,06.30.00701", "MY58150181"),
        ("lecroy", "*IDN LECROY,WP254HD,LCRY4703N54321,9.2.0", "54321"),
        ("rs-scope", "Rohde&Schwarz,RTO,1329.7002k44/104358,4.70.1.0", "104358"),
    ],
)
def test_no_address_or_serial_number_is_saved_or_shown(
    rigged, served, run, tmp_path, family, identity, serial
):
    device = rigged(family)
    device.rig("*IDN?", lambda _: [f"{identity}\n".encode()], times=-1)
    device.rig(":WAV:PRE?", lambda r: [r.replace(b"virtual", serial.encode())], times=-1)
    address = served(device)
    # On the R&S a command is refused, in words that name the instrument.
    refusal = f'-200,"{serial} is locked by 10.1.2.3 (00:1A:2B:3C:4D:5E)"\n'.encode()
    device.rig("SYST:ERR?", lambda r: [refusal if device.heard[-2] == "FORM REAL,32" else r], -1)
    outcome = run("check", address, "--out", "report.json")
    assert outcome.exit_code == (family == "rs-scope")
    text = (tmp_path / "report.json").read_text("ascii")
    steps = json.loads(text)["steps"]
    blocks = [base64.b64decode(one.get("block", "")) for s in steps for one in s["exchanges"]]
    for private in (serial, "127.0.0.1", address, "10.1.2.3", "00:1A"):
        assert private not in "".join([*(str(s | {"findings": 0}) for s in steps), outcome.output])
    descriptors = [block for block in blocks if block.startswith(b"WAVEDESC")]
    assert bool(descriptors) == (family == "lecroy")
    assert not any(struct.pack("<i", 54321) in block[:346] for block in descriptors)
    assert identity.split(",")[3] in text  # the firmware is what a report needs
    assert replay(Transcript.load(tmp_path / "report.json")) == []


@pytest.mark.parametrize(
    ("address", "identity", "said", "left"),
    [
        ("TCPIP::scope-7.lab.example::INSTR", "A,B,1,2", "no SCOPE-7.lab.example.", "no ADDRESS."),
        (
            "TCPIP::[fe80::1c]::inst0::INSTR",
            "A,B,1,2",
            "lost fe80::1c, inst0",
            "lost ADDRESS, inst0",
        ),
        ("USB0::0x1AB1::0x0960::DSA8A1::INSTR", "A,B,1,2", "No DSA8A1 here", "No ADDRESS here"),
        (
            "GPIB0::20::INSTR",
            "A,FSP,17,2",
            "A FSP 17 refused 17 and 20",
            "A FSP SERIAL refused 17 and 20",
        ),
        ("x", "ACME unit SN-998877", "ACME unit SN-998877", "ACME unit SERIAL"),
    ],
)
def test_other_forms_of_address_and_identity(address, identity, said, left):
    redactor = Redactor()
    redactor.hide_address(address)
    redactor.hide_serial_number(identity)
    assert redactor.in_text(said) == left


def test_a_setting_that_equals_the_serial_number_is_spared():
    redactor = Redactor()
    redactor.hide_serial_number("Rohde&Schwarz,FSP-7,100000/007,4.50")
    assert redactor.in_reply("100000\n") == "100000\n"


def test_the_command_saves_unasked_and_replaces_nothing(run, tmp_path):
    first = run("check", "virtual:rigol-ds")
    assert first.exit_code == 0
    assert first.stdout.count("works   ") == 7
    assert "dshlab-check-2.json" in run("check", "virtual:rigol-ds").stderr
    refused = run("check", "virtual:rigol-ds", "--out", "dshlab-check.json")
    assert ("exists" in refused.stderr, refused.stdout) == (True, "")


def test_an_unknown_instrument_gets_a_transcript_and_a_silent_one_none(
    rigged, served, run, tmp_path
):
    device = rigged()
    device.rig("*IDN?", lambda _: [b"ACME,Toaster,T12345,1\n"])
    outcome = run("check", address := served(device))
    assert outcome.exit_code == 1
    assert outcome.stdout.startswith("FAILS   Connect: no driver knows")
    assert "ACME,Toaster,SERIAL" in (tmp_path / "dshlab-check.json").read_text()
    device.swallow("*IDN?")
    outcome = run("check", address, "--timeout", "50ms")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert f"{address} did not answer" in outcome.stderr
    assert len(list(tmp_path.iterdir())) == 1


def test_ctrl_c_hands_back_and_saves(rigged, served, run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    device = rigged("rigol-ds")
    monkeypatch.setattr(drivers.DS, "_fetch", interrupt)
    assert run("check", served(device)).exit_code == 1
    recorded = Transcript.load(tmp_path / "dshlab-check.json")
    assert failures(recorded) == {"Capture a record": "interrupted"}
    assert device._personality.state["running"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "cannot read"),
        ('{"format": "dshlab transcript", "format_version": 1}', "cannot read"),
        ('{"format": "dshlab transcript", "format_version": 2, "dshlab": "9"}', "later dshlab"),
    ],
)
def test_what_is_no_transcript_is_refused(tmp_path, text, cause):
    (path := tmp_path / "a.json").write_text(text)
    with pytest.raises(dshlab.DshlabError, match=cause):
        Transcript.load(path)
