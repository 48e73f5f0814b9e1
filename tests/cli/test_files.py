import csv
import io
import json

import numpy as np
import pytest
import sample_files as files
from beats import LASER, SETUP, beat

import dshlab
from dshlab.plot.saved import figure_png


@pytest.fixture(scope="module")
def trace():
    return beat(samples=2**15)


@pytest.fixture
def folder(run, trace, tmp_path):
    for name, seed in (("a/beat", 1), ("b/Beat", 2)):
        dshlab.write(name, beat(samples=2**15, seed=seed))
    (tmp_path / "[red]bad.csv").write_text("nothing")
    return ["a/beat.sigmf-meta", "a/beat.sigmf-data", "[red]bad.csv", "b/Beat.sigmf-meta"]


def test_table_and_saved_files(run, folder, tmp_path):
    outcome = run("analyze", *folder, "--delay", "5us", "--out", "out")
    _, first, bad, last = outcome.stdout.splitlines()
    assert (first.split()[0], last.split()[0], outcome.exit_code) == (folder[0], folder[3], 1)
    assert bad.split()[:2] == ["[red]bad.csv", "error:"]
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out/summary.csv").read_text("utf-8"))))
    for row, name in zip(rows[::2], ("beat", "Beat-2"), strict=True):
        saved = json.loads((tmp_path / "out" / f"{name}.json").read_text())
        assert float(row["linewidth_hz"]) == saved["linewidth_hz"]["value"]
    again = run("analyze", *folder, "--out", "out")
    assert (again.stdout, "exists" in again.stderr) == ("", True)


def test_json_lines_on_two_cores_agree_with_csv_on_one(run, folder):
    lines = run("analyze", *folder, "--delay", "5us", "--json", "--jobs", 2).stdout.splitlines()
    rows = csv.DictReader(io.StringIO(run("analyze", *folder, "--delay", "5us", "--csv").stdout))
    for line, row in zip(map(json.loads, lines), rows, strict=True):
        assert (line["file"], line["error"] or "") == (row["file"], row["error"])
        if not line["error"]:
            assert line["linewidth_hz"]["value"] == pytest.approx(float(row["linewidth_hz"]))


def test_workers_draw_each_files_own_figure(run, folder, tmp_path):
    run("analyze", *folder, "--delay", "5us", "--out", "out", "--jobs", 2)
    for name in ("beat", "Beat-2"):
        figure = tmp_path / "out" / f"{name}.png"
        assert figure.read_bytes() == figure_png(dshlab.load_result(figure))


def test_combine(run, folder):
    outcome = run("analyze", *folder, "--delay", "5us", "--combine", "--json")
    printed = json.loads(outcome.stdout)
    assert printed["source"]["records"] == 2
    assert printed["linewidth_hz"]["value"] == pytest.approx(LASER.linewidth, rel=0.1)
    assert "Left out [red]bad.csv" in outcome.stderr


def test_raw_and_paired_columns_give_the_same(run, trace):
    samples = trace.samples[:].astype(np.complex64)
    samples.tofile("a.raw")
    np.savetxt("a.txt", np.c_[samples.imag, samples.real], header="y x")
    common = ("--sample-rate", SETUP.sample_rate, "--delay", "5us", "--json")
    raw = json.loads(run("analyze", "a.raw", "--dtype", "complex64", *common).stdout)
    text = json.loads(run("analyze", "a.txt", "--iq", "x,0", *common).stdout)
    assert text["linewidth_hz"]["value"] == pytest.approx(raw["linewidth_hz"]["value"], rel=1e-4)
    assert text["source"]["name"] == "a.txt, channel x + j y"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("*.wfm", "no recordings match"),
        ("a.npy --iq 0", "two channels"),
        ("a.npy --segment 1", "no segment 1"),
        ("a.npy --cross 1 --sample-rate 1MHz", "no channel 1"),
        ("a.npy --dtype words", "unknown sample type"),
        ("a.npy --json --csv", "not both"),
        ("a.npy a.npy --delay -1us", "positive"),
    ],
)
def test_bad_input_ends_in_one_line(run, words, cause):
    np.save("a.npy", files.IQ)
    outcome = run("analyze", *words.split())
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert [cause in line for line in outcome.stderr.splitlines()] == [True]
