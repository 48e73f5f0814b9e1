import threading

import pytest
from beats import SETUP

import dshlab
from dshlab.watch import pause


@pytest.fixture(scope="module")
def text_file(tmp_path_factory, clean_trace):
    path = tmp_path_factory.mktemp("watch") / "beat.csv"
    rows = (f"{z.real:.6g},{z.imag:.6g}" for z in clean_trace.samples[:80_000])
    path.write_text("I,Q\n" + "\n".join(rows))
    return path


def analyse(path, **options):
    return dshlab.analyze_files(path, SETUP.delay, sample_rate=SETUP.sample_rate, **options)


def test_the_stages_come_in_order_and_the_callback_is_still_told(text_file):
    told, own = [], []
    with dshlab.Watch(lambda *step: told.append(step)):
        (row,) = analyse(text_file, progress=lambda done, total: own.append(done / total))
    assert row.error is None
    assert list(dict.fromkeys(step[0] for step in told)) == ["reading", "transforming", "fitting"]
    assert ("transforming", 79_999, 79_999) in told
    assert own[-1] == 1


@pytest.mark.parametrize("stage", ["reading", "transforming", "fitting"])
def test_cancelling_is_no_fault_of_a_file(text_file, stage):
    told = []

    def progress(now, done, total):
        told.append(now)
        if now == stage:
            watch.cancel()

    with pytest.raises(dshlab.Cancelled), dshlab.Watch(progress) as watch:
        analyse([text_file, text_file])
    assert told.count(stage) == 1
    assert analyse(text_file)[0].result  # the watch has ended with its block


def test_a_fit_is_cancelled_from_within(clean_result):
    with dshlab.Watch() as watch:
        watch.cancel()
        with pytest.raises(dshlab.Cancelled):
            dshlab.fit_spectrum(clean_result.fit.spectrum, SETUP.delay)


def test_another_thread_ends_a_pause():
    with dshlab.Watch() as watch:
        threading.Timer(0.01, watch.cancel).start()
        with pytest.raises(dshlab.Cancelled):
            pause(600)
