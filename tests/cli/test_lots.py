"""Many lasers: folders, lists of runs, verdicts, and a folder of results that is never stale."""

import csv
import io
import json
import os
import re
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from beats import LASER, beat

import dshlab
from dshlab.analysis.batch import Job
from dshlab.io.finding import find_files
from dshlab.results.batch_table import RELEASED_COLUMNS
from dshlab.results.folder import load_results

WIDTHS = {"SN1": 1e3, "SN2": 4e3, "SN10": 16e3}
LOT = ("analyze", "lot", "--delay", "5us")
KEPT = (*LOT, "--out", "out")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lot")
    for seed, (name, width) in enumerate(WIDTHS.items()):
        dshlab.write(folder / name, beat(replace(LASER, linewidth=width), 2**14, seed))
    return folder


@pytest.fixture(autouse=True)
def _lot(run, originals, monkeypatch):
    shutil.copytree(originals, "lot")
    # Drawing takes most of the time, and is tested elsewhere.
    monkeypatch.setattr("dshlab.plot.saved.figure_png", lambda _: b"a figure")
    monkeypatch.setattr("dshlab.plot.report.save_page", lambda _, __, path, kind: path.touch())


def test_without_its_figure_a_retest_leaves_no_old_one(run):
    run(*KEPT)
    assert run(*KEPT, "--no-figure", "--overwrite").exit_code == 0
    assert not list(Path("out").glob("*.png"))
    assert len(list(Path("out").glob("*.result.npz"))) == len(WIDTHS)
    assert "3 of 3" in run(*KEPT, "--no-figure", "--resume").stderr


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def summary():
    return {Path(row["file"]).stem: row for row in rows(Path("out/summary.csv").read_text("utf-8"))}


def stamps():
    return {path.name: path.stat().st_mtime_ns for path in Path("out").glob("*.json")}


def test_a_folder_holds_each_recording_once_and_nothing_else():
    for name in (".hidden", "README.txt", "photo.JPG", "a.Wfm.bin", "a.bin", "b.iq", "b.xml"):
        Path("lot", name).touch()
    for name in ("summary.csv", "old.result.npz", "old.bands.csv", "old.error.txt"):
        Path("lot", name).touch()
    expected = ["a.bin", "b.iq", *(f"{name}.sigmf-meta" for name in WIDTHS)]
    for given in ("lot", "lot/*", "**/*"):
        assert [Path(file).name for file in find_files([given], results=False)] == expected
    assert str(Path("lot/old.result.npz")) in find_files(["lot"])
    with pytest.raises(dshlab.DshlabError, match="subfolders"):
        find_files(["."])


def test_verdicts_and_the_exit_status(run):
    Path("lot/mask.csv").write_text("f (Hz),Hz^2/Hz\n1e5,1e4\n1e9,1e4\n")
    outcome = run(*KEPT, "--limit", "8kHz", "--csv", "--mask", "lot/mask.csv")
    table = rows(outcome.stdout)
    assert tuple(table[0])[:13] == RELEASED_COLUMNS
    assert [row["verdict"] for row in table] == ["undecided", "undecided", "fail"]
    assert (outcome.exit_code, table[0]["not_covered_hz"][-8:]) == (3, "to 1e+09")
    assert float(table[0]["psd_1mhz_hz2_per_hz"]) == pytest.approx(1e3 / 3.14, rel=0.35)
    assert run("table", "out", "--csv").stdout == Path("out/summary.csv").read_text("utf-8")
    assert run("table", "out", "--csv").stdout == outcome.stdout
    assert json.loads(Path("out/SN10.json").read_text())["verdict"] == "fail"
    for words, status in (("out", 3), ("out/SN?.*", 4), ("out --limit 1MHz", 0), ("out/SN3", 1)):
        assert run("table", *words.split()).exit_code == status
    assert run("analyze", "lot/SN10", "--delay", "5us", "--limit", "8kHz").exit_code == 3


def test_a_list_of_runs_from_a_german_spreadsheet(run):
    Path("lot/runs.csv").write_text(
        "Lot 7;;;\r\nFile;Fibre (km);Limit;offset (mA);unit;date;Label\r\n"
        "SN10.sigmf-meta;1,02;20 kHz;-1,5;007;1.2.2026;µ\r\n;;;\r\n"
        "..\\lot\\SN1.sigmf-meta;;;2;010;;\r\n",
        "cp1252",
    )
    outcome = run("analyze", "--runs", "lot/runs.csv", "--delay", "5us", "--out", "out")
    assert "sets --fiber, --limit, --label; your own columns: offset (mA), unit" in outcome.stderr
    first, second = batch = load_results("out")
    assert first.result.settings["delay"] == pytest.approx(dshlab.fiber_delay(1020))
    assert (first.result.label, first.result.verdict.limit.limit) == ("µ", 2e4)
    assert (second.result.settings["delay"], second.result.verdict) == (5e-6, None)
    assert first.columns == {"offset (mA)": "-1.5", "unit": "007", "date (own)": "1.2.2026"}
    assert summary()["SN10"]["offset (mA)"] == "-1.5"
    pytest.importorskip("pandas")
    table = batch.to_dataframe()
    assert (table["offset (mA)"].sum(), list(table["unit"])) == (0.5, ["007", "010"])
    assert list(table["linewidth_hz"]) == [row.result.linewidth.value for row in batch]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,delay\na,5us", "a column `file`"),
        ("file,delay\n", "no rows"),
        ("file,delay\na,5us\n,2us", "line 3: it names no file"),
        ("file,start\na,Monday", "line 2: the column 'start' sets --start"),
        ("file,delay\na,5", "line 2: .*delay"),
        ("file,delay,Delay (us)\na,5us,5", "two columns for --delay"),
        ("file,delay\nlot/SN1.sigmf-meta,5us", "no row for .*SN2"),
    ],
)
def test_a_bad_list_is_refused_before_any_work(run, text, cause):
    Path("runs.csv").write_text(text)
    outcome = run("analyze", "lot", "--runs", "runs.csv")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert re.search(cause, outcome.stderr)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_saving_leaves_whole_results_and_a_way_on(run, monkeypatch, number):
    usual = os.replace

    def interrupted(draft, path):
        usual(draft, path)
        if path.name == "SN2.json":
            signal.raise_signal(number)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", interrupted)
        outcome = run(*KEPT)
    signal.signal(signal.SIGINT, before)
    assert (outcome.exit_code, list(summary())) == (1, ["SN1", "SN2"])
    assert "--resume" in outcome.stderr
    assert "--resume" in run(*KEPT).stderr
    then, outcome = stamps(), run(*KEPT, "--resume", "--csv")
    assert (outcome.exit_code, len(rows(outcome.stdout)), list(summary())) == (0, 3, list(WIDTHS))
    assert stamps().items() > then.items()


def test_resuming_takes_no_stale_result(run):
    run(*KEPT)
    assert "other options" in run(*KEPT, "--resume", "--band-high", "1MHz").stderr
    shutil.copy("lot/SN10.sigmf-data", "lot/SN1.sigmf-data")
    assert "the results for SN1 in" in run(*KEPT, "--resume").stderr
    then = stamps()
    run(*KEPT, "--resume", "--overwrite")
    assert [name for name, stamp in stamps().items() if stamp != then[name]] == ["SN1.json"]
    assert summary()["SN1"]["linewidth_hz"] == summary()["SN10"]["linewidth_hz"]


def test_resuming_does_not_take_another_files_result_of_the_same_name(run):
    run("analyze", "lot/SN1.s*", "--delay", "5us", "--out", "out")
    Path("lot/SN1.csv").write_text("another laser")
    assert "other data" in run("analyze", "lot/SN1.csv", *KEPT[2:], "--resume").stderr


def test_a_retest_leaves_nothing_stale_and_loses_nothing(run, originals):
    run(*KEPT, "--report", "png")
    Path("lot/SN1.sigmf-data").write_bytes(bytes(2**17))
    again = ("--delay", "5us", "--out", "out", "--overwrite")
    outcome = run("analyze", "lot/SN?.sigmf-meta", *again)
    assert outcome.output.count(summary()["SN1"]["error"][-20:]) == 1
    assert [bool(row["error"]) for row in summary().values()] == [True, False, False]
    assert [path.name for path in Path("out").glob("SN1.*")] == ["SN1.error.txt"]
    assert [path.name for path in Path("out").glob("*.report.png")] == ["SN10.report.png"]
    assert dshlab.load_result("out/superseded/SN1").linewidth.resolved
    assert run("table", "out").exit_code == 1
    shutil.copy(originals / "SN1.sigmf-data", "lot")
    assert run("analyze", "lot/SN1.sigmf-meta", *again).exit_code == 0
    assert not any(row["error"] for row in summary().values())
    assert not Path("out/SN1.error.txt").exists()


def test_a_retested_file_keeps_its_name_beside_its_namesake(run):
    shutil.copytree("lot", "other")
    run("analyze", "lot/SN1.*", "other/SN1.*", "--delay", "5us", "--out", "out")
    then = stamps()
    run("analyze", "other/SN1.sigmf-meta", "--delay", "5us", "--out", "out", "--overwrite")
    assert [name for name, stamp in stamps().items() if stamp != then[name]] == ["SN1-2.json"]


def test_a_summary_with_the_users_notes_is_not_replaced_unasked(run, monkeypatch):
    monkeypatch.setattr(Job, "analyze", lambda *_: pytest.fail("refuse before the work"))
    Path("out").mkdir()
    Path("out/summary.csv").write_text(",".join([*RELEASED_COLUMNS, "my notes"]))
    assert "summary.csv exists" in run(*KEPT).stderr


def test_a_run_that_is_not_kept_says_so(run):
    assert "not saved" in run("analyze", "lot/SN1.s*", "--delay", "5us").stderr
