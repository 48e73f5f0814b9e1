import json
import shlex
import shutil
import threading

import numpy as np
import pytest
from matplotlib import pyplot
from screen import LEFT, PLAIN, RIGHT, QPoint, app, hand, settings_in  # noqa: F401

import dshlab
from dshlab.watch import pause

UNITS = [
    lambda f, psd: np.log10(psd),
    lambda f, psd: np.log10(psd) / 2,
    lambda f, psd: np.log10(psd / f**2),
    lambda f, psd: 10 * np.log10(psd / f**2 / 2),
]


def numbers(result_or_json):
    found = result_or_json if isinstance(result_or_json, dict) else result_or_json.to_dict()
    return json.loads(json.dumps({key: value for key, value in found.items() if key != "created"}))


def reproduced(hand, run):
    """The results of the copied command and of the copied Python."""
    words, names = shlex.split(hand.copied("Copy as command").replace("\\", "/")), {}
    exec(hand.copied("Copy as Python"), names)
    pyplot.close("all")
    printed = json.loads(run(*words[1:], "--json").stdout)
    return printed["linewidth_hz"], names["result"].to_dict()["linewidth_hz"]


@pytest.mark.parametrize("kind", ["record", "sweep", "table"])
def test_the_numbers_are_those_of_analyze_and_every_tab_draws(hand, files, run, kind):
    result, window = hand.drop(files[kind]).summary.result, hand.window
    assert numbers(result) == numbers(json.loads(run("analyze", files[kind], "--json").stdout))
    assert f"Intrinsic linewidth  {window.headline.value.text()}  (" in result.summary()
    for number in range(window.plots.tabs.count()):
        hand.bot.mouseClick(
            bar := window.plots.tabs.tabBar(), LEFT, PLAIN, bar.tabRect(number).center()
        )
        window.details.setCurrentIndex(number % window.details.count())
        hand.settle()
        window.grab()
    drawn = {name for name, page in window.plots.charts.items() if page.note.isHidden()}
    assert (
        drawn
        == {"Fit", "Widths", "Allan"}
        | {"record": {"Beat", "History"}, "sweep": {"Beat"}, "table": set()}[kind]
    )


def test_the_pixels_map_back_to_the_bands_in_every_unit_and_a_limit_is_one(hand, files):
    entry, window = hand.drop(files["limit"]), hand.window
    bands, canvas = entry.summary.result.bands, window.plots.noise
    assert 5 < bands.resolved.sum() < len(bands) - 3
    assert window.headline.value.text().startswith("< ")
    assert window.details.traces.rows()[0][1:3] == [window.headline.value.text(), "limit"]
    level = np.where(bands.resolved, bands.psd, bands.high)
    for number, position in enumerate(UNITS):
        window.plots.unit.setCurrentIndex(number)
        hand.settle()
        picture = canvas.viewport().grab().toImage()

        def blueness(pixel, picture=picture):
            near = (
                picture.pixelColor(pixel + QPoint(i, j)) for i in (-1, 0, 1) for j in (-1, 0, 1)
            )
            return max(colour.blue() - colour.red() for colour in near)

        for f, psd, high, resolved in zip(
            bands.frequency, level, bands.high, bands.resolved, strict=True
        ):
            assert blueness(hand.at(np.log10(f), position(f, psd))) > 90  # the trace's is 178
            above = hand.at(np.log10(f), position(f, high)) - QPoint(0, 6)
            assert resolved or blueness(above) < 90
    f = bands.frequency[~bands.resolved][0]
    hand.bot.mouseMove(canvas.viewport(), hand.at(np.log10(f), np.mean(canvas.box.viewRange()[1])))
    hand.wait(lambda: "upper limit" in window.readout.text())
    assert " < −" in window.readout.text()
    window.plots.unit.setCurrentIndex(0)
    hand.settle()
    assert float(window.readout.text().split()[3]) == pytest.approx(
        bands.high[~bands.resolved][0], rel=0.006
    )  # to three figures


def test_it_asks_for_only_what_is_missing(hand, files):
    entry, form = hand.drop(files["bare"]), hand.window.file_form
    assert "sample rate is missing" in hand.window.headline.errors.text.text()
    assert "--" not in hand.window.headline.errors.text.text()
    assert not form.rows["dtype"].editor.isVisible()
    hand.type("sample-rate", "10 MHz")
    before = hand.settle().summary
    assert before.result.linewidth == dshlab.analyze(dshlab.read(files["bare"], 0, 1e7)).linewidth
    hand.type("delay", "soon")
    assert (
        hand.settle().summary,
        "earlier settings" in hand.window.headline.errors.text.text(),
    ) == (before, True)
    assert "soon" not in hand.copied("Copy as command")
    hand.type("fiber", "1km")
    assert (hand.settle().error, form.rows["delay"].text) == ("", "")
    assert entry.summary.result.settings["delay"] == dshlab.fiber_delay(1e3)


def test_dragging_the_band_refits_and_the_copies_reproduce_it(hand, files, run):
    entry, canvas = hand.drop(files["record"]), hand.window.plots.noise
    automatic, y = entry.summary.result, np.mean(canvas.box.viewRange()[1])
    hand.drag(hand.at(np.log10(automatic.fit.band[1]), y), hand.at(6, y))
    narrow = hand.settle().summary.result
    assert narrow.settings["band"] == [None, pytest.approx(1e6, rel=0.03)]  # a pixel is 1%
    assert narrow.linewidth != automatic.linewidth
    assert reproduced(hand, run) == (narrow.to_dict()["linewidth_hz"],) * 2
    hand.click(hand.window.file_form.automatic)
    assert hand.settle().summary.result.linewidth == automatic.linewidth


def test_zoom_and_markers_outlast_an_update(hand, files):
    entry, canvas = hand.drop(files["record"]), hand.window.plots.noise
    whole, bands = canvas.box.viewRange(), entry.summary.result.bands
    hand.bot.mouseClick(canvas.viewport(), LEFT, PLAIN, hand.at(5, 3))
    assert canvas.markers == [bands.frequency[np.abs(np.log10(bands.frequency) - 5).argmin()]]
    hand.drag(hand.at(4, 3.2), hand.at(6, 2.5))
    assert np.ravel(canvas.box.viewRange()) == pytest.approx([4, 6, 2.5, 3.2], abs=0.02)
    hand.drag(hand.at(5, 3), hand.at(4.5, 3), RIGHT)
    assert (zoom := canvas.box.viewRange())[0] == pytest.approx([4.5, 6.5], abs=0.03)
    hand.type("label", "A")
    assert (hand.settle().name, canvas.box.viewRange(), len(canvas.markers)) == ("A", zoom, 1)
    exec(hand.copied("Copy as Python"), {})
    assert np.log10(pyplot.gca().get_xlim()) == pytest.approx(zoom[0], abs=1e-4)
    pyplot.close("all")
    hand.bot.keyClick(canvas, "0")
    assert np.ravel(canvas.box.viewRange()) == pytest.approx(np.ravel(whole))


def test_traces_are_averaged_joined_and_judged(hand, files, run, tmp_path):
    (mask := tmp_path / "mask.csv").write_text("frequency (Hz),Hz^2/Hz\n1e4,1e5\n2e6,1e4\n")
    hand.drop(files["record"], files["second"])
    parts = list(hand.window.session.entries)
    hand.type("limit", "500Hz")
    hand.settle()
    assert [entry.summary.verdict for entry in parts] == ["fail", "fail"]
    hand.press("Average")
    average = hand.settle().summary.result
    assert average.source.records == 2
    assert reproduced(hand, run) == (average.to_dict()["linewidth_hz"],) * 2
    hand.window.session.select(parts)
    hand.window.refresh()
    hand.press("Join")
    joined = hand.settle().summary.result
    assert joined.linewidth == dshlab.join([each.summary.result for each in parts]).linewidth
    hand.type("limit", "")
    hand.type("mask", str(mask))
    hand.settle()
    assert (hand.window.headline.verdict.text(), "mask" in hand.window.plots.key.layers) == (
        "PASS",
        True,
    )
    for line in hand.copied("Copy as command").replace("\\", "/").splitlines():
        printed = json.loads(run(*shlex.split(line)[1:], "--json").stdout)
    assert (printed["linewidth_hz"], printed["verdict"]) == (
        joined.to_dict()["linewidth_hz"],
        "pass",
    )


def test_a_result_is_saved_opened_and_exported_and_nothing_is_replaced(
    hand, files, tmp_path, monkeypatch
):
    def answer(name):
        monkeypatch.setattr(
            "dshlab.gui.exports.QFileDialog.getSaveFileName", lambda *_: (str(tmp_path / name), "")
        )

    result = hand.drop(files["record"]).summary.result
    (tmp_path / "mine.png").write_text("mine")
    answer("mine.json")
    hand.press("Save…")
    hand.settle()
    assert "exists" in hand.window.headline.errors.text.text()
    assert (tmp_path / "mine.png").read_text() == "mine"
    answer("a")
    hand.press("Save…")
    hand.settle()
    assert numbers(hand.drop(tmp_path / "a.json").summary.result) == numbers(result)
    assert not hand.window.file_form.rows["delay"].editor.isVisible()
    answer("figure.svg")
    hand.press("Export figure…")
    hand.settle()
    assert all(
        name in (tmp_path / "figure.svg").read_text("utf-8") for name in ("a.json", "record.sigmf")
    )


def test_a_folder_opens_and_only_ticked_traces_lie_under_the_current_one(hand, files, tmp_path):
    hand.drop(files["table"]).summary.result.judged(limit=1e6).save(tmp_path, "SN0")
    hand.press("Remove")
    (lot := tmp_path / "lot").mkdir()
    for number in range(9):
        shutil.copy(tmp_path / "SN0.result.npz", lot / f"SN{number}.result.npz")
    assert hand.drop(lot).summary.verdict == "pass"  # as it was saved
    table, canvas = hand.window.details.traces, hand.window.plots.noise
    assert len(table.rows()) == 9
    assert sum(layer.mark.kind == "levels" for layer in canvas.layers) == 1
    box = table.visualItemRect(table.items_shown[1])
    hand.bot.mouseClick(table.viewport(), LEFT, PLAIN, QPoint(box.left() + 9, box.center().y()))
    box = table.visualItemRect(table.items_shown[2])
    hand.bot.mouseClick(table.viewport(), LEFT, PLAIN, QPoint(box.left() + 90, box.center().y()))
    assert hand.settle().name == "SN2.result.npz"
    assert sum(layer.mark.kind == "levels" for layer in canvas.layers) == 2


def test_names_stay_plain_text_and_never_widen_the_window(hand, files, tmp_path):
    hand.drop(shutil.copy(files["bare"], tmp_path / f"a&b {'x' * 120}.npy"))
    hand.type("sample-rate", "10MHz")
    hand.type("label", name := "<b>A</b><img src=x> " + "long" * 80)
    hand.settle()
    assert hand.window.headline.name.text() == name
    assert hand.window.size().toTuple() == (1280, 720)
    for label in hand.window.findChildren(type(hand.window.readout)):
        assert label.textFormat() == label.textFormat().PlainText or not label.text()


def test_errors_show_and_lose_nothing(hand, files, tmp_path, monkeypatch, capsys):
    hand.expects_traceback, window = True, hand.window
    first = hand.drop(files["record"])
    assert "cannot read" in hand.drop(tmp_path / "absent.csv").error
    hand.press("Remove")
    monkeypatch.setattr("dshlab.gui.canvas.paint", lambda *_: 1 / 0)
    window.grab()
    hand.settle()
    assert "ZeroDivisionError" in window.headline.errors.text.text()
    assert window.headline.value.text() == first.summary.linewidth


@pytest.mark.parametrize("ending", ["Stop", "Close window"])
def test_an_analysis_is_stopped(hand, files, monkeypatch, ending):
    begun = threading.Event()
    monkeypatch.setattr("dshlab.analysis.measurement.finish", lambda _: begun.set() or pause(600))
    hand.window.open([str(files["record"]), str(files["second"])])
    hand.wait(begun.is_set)
    hand.press(ending)
    assert hand.window.finish(180)
    hand.window.session.mailbox.deliver()
    assert all("cancelled" in entry.error for entry in hand.window.session.entries)


def test_settings_are_remembered_but_no_file_inherits_them(hand, files, tmp_path):
    hand.drop(files["record"])
    hand.type("delay", "5.1us")
    hand.window.plots.unit.setCurrentIndex(3)
    hand.press("Fine bins")
    hand.press("Close window")
    with app.opened(settings_in(tmp_path)) as window:
        again = type(hand)(hand.bot, window)
        assert (window.plots.quantity, window.items["Fine bins"].isChecked()) == (
            "phase_noise_dbc",
            False,
        )
        again.click(window.welcome.recent[0])
        assert again.settle().summary.result.settings["delay"] == 5e-6
        assert window.file_form.rows["delay"].offers.stringList() == ["5.1us"]
