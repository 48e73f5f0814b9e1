import json
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from dshlab.cli.extras import extras_options, show_with_extras


@pytest.fixture
def show(clean_trace, clean_result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*words, as_json=False, out=None):
        @click.command()
        @extras_options
        def command(extras):
            options = {"as_json": as_json, "out": out, "name": "beat", "overwrite": False}
            show_with_extras(clean_result, clean_trace, extras, **options)

        return CliRunner().invoke(command, words, catch_exceptions=False)

    return invoke


def test_nothing_is_added_unasked(show, clean_result):
    assert show().stdout == clean_result.summary() + "\n"
    assert not list(Path().iterdir())


def test_text(show):
    text = show("--full", "--rin").stdout
    for heading in ("β-separation", "Allan deviation", "RMS phase", "dB/Hz", "upper limit"):
        assert heading in text


def test_json_and_files(show):
    outcome = show("--full", "--rin", "--report", "pdf", as_json=True, out=Path("out"))
    numbers = json.loads(outcome.stdout)
    assert numbers["allan_deviation_hz"]
    assert [row["frequency_hz"] for row in numbers["rin_per_hz"]] == [1e3, 1e4, 1e5, 1e6]
    assert Path("out/beat.report.pdf").read_bytes().count(b"/Type /Page ") == 1
    assert np.genfromtxt("out/beat.rin.csv", delimiter=",", names=True)["upper_limit"].all()
