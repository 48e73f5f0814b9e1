import json
from pathlib import Path

import numpy as np
import pytest

import dshlab


@pytest.fixture
def analyze(run, clean_trace):
    dshlab.write("beat.sigmf-meta", clean_trace)
    return lambda *words: run("analyze", "beat.sigmf-meta", *words)


def test_nothing_is_added_unasked(analyze, clean_result):
    assert analyze().stdout == clean_result.summary() + "\n"
    assert len(list(Path().iterdir())) == 2


def test_text(analyze):
    text = analyze("--full", "--rin").stdout
    for heading in ("β-separation", "Allan deviation", "RMS phase", "dB/Hz", "upper limit"):
        assert heading in text


@pytest.mark.thorough
def test_json_and_files(analyze):
    numbers = json.loads(
        analyze("--full", "--rin", "--report", "pdf", "--json", "--out", "o").stdout
    )
    assert numbers["allan_deviation_hz"]
    assert [row["frequency_hz"] for row in numbers["rin_per_hz"]] == [1e3, 1e4, 1e5, 1e6]
    assert Path("o/beat.report.pdf").read_bytes().count(b"/Type /Page ") == 1
    assert np.genfromtxt("o/beat.rin.csv", delimiter=",", names=True)["upper_limit"].all()


def test_several_files(analyze, clean_trace):
    dshlab.write("other.sigmf-meta", clean_trace)
    rows = analyze("other.sigmf-meta", "--rin", "--json").stdout.splitlines()
    assert [len(json.loads(row)["rin_per_hz"]) for row in rows] == [4, 4]
    assert "dB/Hz" in analyze("other.sigmf-meta", "--rin", "--combine").stdout
    assert "no room" in analyze("other.sigmf-meta", "--full").stderr


def test_an_old_report_is_kept(analyze):
    Path("beat.report.png").write_text("mine")
    assert "exists" in analyze("--report", "png").stderr
    assert Path("beat.report.png").read_text() == "mine"
