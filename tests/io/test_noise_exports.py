"""The exports of noise analyzers, and a counter's log, are recognised by their content."""

import json

import numpy as np
import pytest
from noise_sources import OFFSETS, SLOPE, WIDTH, fringe, levels
from sample_files import corrupted

import dshlab
from dshlab import DshlabError

F, PSD = OFFSETS[::3], levels(300)[::3]
DBC = 10 * np.log10(PSD / F**2 / 2)


def rows(*columns, form="{:.9g}", mark=","):
    return "".join(mark.join(map(form.format, row)) + "\n" for row in zip(*columns, strict=True))


def fswp_trace(number, state, values, result="PN"):
    return (
        f"Trace;{number};\nTrace Mode;CLR/WRITE;\nTrace Result;{result};\nSmoothing;{state};\n"
        f"Smoothing Value;1,0;%\nSpurious Removal;{state};\nx-Unit;Hz;\ny-Unit;dBc/Hz;\n"
        f"Values;{len(F)};\n" + rows(F, values, mark=";").replace(".", ",").replace("\n", ";\n")
    )


def oewaves(kind="Phase Noise", psd=PSD):
    f, dbc, psd = (np.insert(column, 100, column[100]) for column in (F, DBC, psd))
    lines = rows(f, dbc, 0 * f, psd, psd**0.5, mark="\t")
    last = "Instantaneous linewidth: 2100 Hz, at 10 ms: N/A\n"
    return f"{kind} Measurement Data\n" + "Setting: 1 (µs)\n" * 10 + last + lines


def lwa(kind="Frequency", name="PSD", values=PSD):
    header = "Setting: 1,5 µs\n" * 11 + f"Linewidth: 1,05kHz\nAxis: {kind} noise\n"
    return f"{header}Frequency [Hz],{name}\n" + rows(F, values)


SHUFFLED = np.random.default_rng(0).permutation(len(F))
FSWP = "sep=;\nType;FSWP-50;\nMode;Voltage;\nMode;Phase Noise;\nWindow;1;Noise Spectrum;\n"
FOOT = "Trace;3;\nTrace Mode;BLANK;\nWindow;2;Integrated Measurements;\n1;1;1;300,0;Hz;\n"
EXPORTS = {
    "fswp": FSWP + fswp_trace(1, "ON", DBC - 1) + fswp_trace(2, "OFF", DBC) + FOOT,
    "log plot": "Trace\nLog Plot\nMeas Type,PhaseNoise\nSmoothing,4\nDATA,\n" + rows(F, DBC),
    "e5052": "Offset Frequency (Hz),Phase Noise (dBc/Hz)\n" + rows(F, DBC, form="{:+.11e}"),
    "script": "Frequency,dBc_Hz\n" + rows(F, DBC),
    "comment": "# Frequency; PSD [dBc/Hz]\n" + rows(F, DBC, mark=";"),
    "amplitude": "f (kHz)\tASD (Hz/sqrt(Hz))\n" + rows(F / 1e3, PSD**0.5, mark="\t"),
    "prefix": "Offset (Hz),Noise (kHz/√Hz)\n".replace("√", "rt") + rows(F, PSD**0.5 / 1e3),
    "squared": "Fourier frequency,S_nu [Hz²/Hz]\n" + rows(F, PSD),
    "row of units": "f,S\nHz,rad^2/Hz\n" + rows(F, PSD / F**2),
    "setting": "# y unit: Hz^2/Hz\nfreq,level\n" + rows(F, PSD),
    "decibels": "f (Hz),S (dB Hz^2/Hz)\n" + rows(F, 10 * np.log10(PSD)),
    "unsorted": "Offset (Hz),Noise (Hz^2/Hz)\n" + rows(F[SHUFFLED], PSD[SHUFFLED]),
    "falling": "Offset (Hz),L (dBc/Hz)\n" + rows(F[::-1], DBC[::-1]),
    "oewaves": oewaves(),
    "lwa": lwa(),
    "lwa amplitude": lwa(name="ASD [Hz/sqrt(Hz)]", values=PSD**0.5),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "export").write_text(text, encoding="latin-1")
        return path

    return save


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read(saved, name):
    path = saved(EXPORTS[name])
    table = dshlab.read_noise_table(path)
    assert table.frequency == pytest.approx(F)
    assert table.psd == pytest.approx(PSD, rel=1e-5)
    assert dshlab.describe(path)["channels"][-1]["quantity"] == "noise"
    with pytest.raises(DshlabError, match="read_noise_table"):
        dshlab.read_sweep(path)


def test_a_trace_is_chosen(saved):
    table = dshlab.read_noise_table(saved(EXPORTS["fswp"]), 0)
    assert table.values == pytest.approx(DBC - 1)
    assert table.metadata["smoothing"] == 0.01


@pytest.mark.parametrize(("name", "figure"), [("lwa", "1.05 kHz"), ("oewaves", "2100 Hz")])
def test_the_files_own_linewidth_is_shown_and_not_used(saved, run, name, figure):
    numbers = json.loads(run("analyze", saved(EXPORTS[name]), "--json").stdout)
    assert figure in numbers["source"]["stated_linewidth"]
    assert numbers["linewidth_hz"]["value"] == pytest.approx(WIDTH, rel=0.06)


@pytest.mark.parametrize(
    "text",
    [
        "Frequency;Raw_data\n" + rows(F, DBC, mark=";"),
        "Offset,PSD\n" + rows(F, PSD),
        rows(F, DBC),
        rows(F / 1e4, PSD),
        rows(F[SHUFFLED], DBC[SHUFFLED]),
        rows(np.linspace(0, 1e6, len(F)), PSD),
    ],
    ids=["raw data", "psd", "bare", "low", "unsorted", "linear"],
)
def test_without_a_unit_it_is_refused_with_what_to_give(saved, run, text):
    outcome = run("analyze", path := saved(text), "--reference", "ideal")
    assert (outcome.exit_code, "--unit" in outcome.stderr) == (1, True)
    with pytest.raises(DshlabError, match="--unit"):
        dshlab.read_noise_table(path)
    unit = "dBc/Hz" if "-" in text.replace("e-", "") else "Hz2/Hz"
    assert len(dshlab.read_noise_table(path, unit=unit)) >= len(F) - 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (oewaves("RIN"), "intensity noise"),
        (lwa("Intensity"), "intensity noise"),
        ("Frequency (Hz),RIN (dBc/Hz)\n" + rows(F, DBC), "intensity or amplitude noise"),
        (FSWP + fswp_trace(1, "OFF", DBC, "AM"), "intensity or amplitude noise"),
        (oewaves(psd=PSD**0.5), "not the frequency noise"),
        (EXPORTS["fswp"][:-3000], "truncated"),
        ("f (Hz),log10 S (Hz^2/Hz)\n" + rows(F, np.log10(PSD)), "names no unit"),
        ("Time (s),U (V)\n" + rows(np.arange(len(F)) * 1e-6, PSD), "record against time"),
    ],
    ids=range(8),
)
def test_what_is_refused(saved, text, cause):
    with pytest.raises(DshlabError, match=cause):
        dshlab.read_noise_table(saved(text))


def test_a_voltage_cannot_be_called_phase_noise(saved):
    path = saved("# Trace 1, dBm, sample rate 2.5 MHz, color #4169e1\n" + rows(F, DBC))
    with pytest.raises(DshlabError, match=r"electrical power.*--slope"):
        dshlab.read_noise_table(path, unit="dBc/Hz")
    assert dshlab.read_noise_table(path, unit="dBm/Hz").in_volts


def test_the_limit_on_size_applies(saved, monkeypatch):
    monkeypatch.setattr("dshlab.io.raw_sweep.MOST_POINTS", 100)
    with pytest.raises(DshlabError, match="the limit is 100"):
        dshlab.read_noise_table(saved(EXPORTS["lwa"]))


READINGS = 8e7 + 1e3 * np.random.default_rng(0).standard_normal((2, 3000))


def fxe(mode="Frequency", seconds=1e-3):
    header = f"#K+K FXE\n#Mode: {mode}\n#Interval: 1ms\n" + "#Comment of two words\n" * 8
    junk = "220615 235958.000 0\n220615 235958.000 1 0.000 0.000\n220615 235958.000 1 3e9 12.5\n"
    stamps = (86398.5 + np.arange(3000) // 16 * 16 * seconds) % 86400
    times = (f"{t // 3600:02.0f}{t // 60 % 60:02.0f}{t % 60:06.3f}" for t in stamps)
    lines = (f"220615 {t} 0  {a:.4f}  {b:.4f}\n" for t, a, b in zip(times, *READINGS, strict=True))
    return header + junk + "".join(lines)


def test_the_fxes_log(saved):
    trace = dshlab.read(saved(fxe()), "CH2")
    assert (trace.quantity, trace.sample_rate) == ("frequency", 1e3)
    assert trace.metadata["gate_time"] == 1e-3
    assert trace.samples[:] == pytest.approx(READINGS[1], abs=1e-3)
    for text, cause in ((fxe("Phase"), "mode was 'Phase'"), (fxe(seconds=3e-3), "rows are lost")):
        with pytest.raises(DshlabError, match=cause):
            dshlab.read(saved(text))


@pytest.mark.parametrize("text", [oewaves(), lwa(), fxe()[:9000]], ids=["oewaves", "lwa", "fxe"])
def test_damage_gets_a_message_and_never_a_crash(tmp_path, text):
    rng, path, messages = np.random.default_rng(0), tmp_path / "export", []
    data = text[: text.rindex("\n") + 1].encode("latin-1")
    for _ in range(15):
        path.write_bytes(corrupted(data[: rng.choice([rng.integers(len(data)), len(data)])], rng))
        try:
            dshlab.describe(path)
        except DshlabError as error:
            messages.append(str(error))
    assert all(message.startswith("cannot read") for message in messages)


@pytest.mark.thorough
def test_the_command_line_from_files_to_a_joined_figure(saved, run):
    for name, lit in (("on", True), ("off", False)):
        np.savez(f"{name}.npz", v=fringe(floor=0.1, lit=lit).samples, fs=10e6)
    assert run("analyze", "on.npz", "--pole", "1MHz").exit_code == 1
    words = ("--slope", "200mV/MHz", "--slope-uncertainty", "1%", "--dark", "off.npz")
    fringed = json.loads(run("analyze", "on.npz", *words, "--out", "out", "--json").stdout)
    assert fringed["settings"]["discriminator"]["slope"] == pytest.approx(SLOPE)
    assert run("analyze", saved(rows(F, DBC)), "--unit", "dBc/Hz", "--out", "out").exit_code == 0
    outcome = run("join", "out", "--out", "out", "--limit", "1kHz")
    assert (outcome.exit_code, "Part 2" in outcome.stdout) == (3, True)
    again = json.loads(run("join", "out", "--json").stdout)
    assert [part["name"] for part in again["parts"]] == ["export", "on"]
    assert again["linewidth_hz"]["value"] == pytest.approx(WIDTH, rel=0.06)
    assert "--overwrite" in run("join", "out", "--out", "out").stderr
    assert run("plot", "out/joined", saved(EXPORTS["e5052"]), "--out", "a.svg").exit_code == 0


def test_measured_exports(captures):
    def integral(name, channel=None):
        table = dshlab.read_noise_table(captures / "tables" / name, channel)
        return 10 * np.log10(np.trapezoid(table.psd / table.frequency**2 / 2, table.frequency))

    # The FSWP states these two at the foot of its file.
    assert [integral("fswp.CSV", 0), integral("fswp.CSV")] == pytest.approx(
        [-99.37, -94.99], abs=0.1
    )
    for name, points in (("fsw_k40.DAT", 1418), ("keysight_log_plot.csv", 601)):
        assert len(dshlab.read_noise_table(captures / "tables" / name)) == points
    (row,) = dshlab.analyze_files(
        captures / "tables" / "discriminator_spectrum.csv", reference="ideal"
    )
    assert "no sweep of a beat note" in row.error
