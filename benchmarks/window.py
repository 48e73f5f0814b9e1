"""How soon the window appears, how smoothly it pans during a live run, and how soon that stops.

It runs without a screen, unless QT_QPA_PLATFORM names one. The CPU times are of all threads
together, and so are what one core would take; the clock's times need a quiet machine.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

APPEARING = """
import os, time
from dshlab.cli import main
from dshlab.gui import app

def appeared(*_):  # in place of the first task, which comes once the window has been drawn
    print(time.process_time(), flush=True)
    os._exit(0)

app.Task = appeared
main(["gui"])
"""
FRAMES, STARTS, STOPS = 400, 5, 8


def clocks():
    return np.array([time.process_time(), time.perf_counter()])


def spin(condition):
    from PySide6.QtCore import QEventLoop
    from PySide6.QtWidgets import QApplication

    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def running(window, samples, captures=2):
    from dshlab.gui.bench import SIMULATED

    entry = window.bench.set_up(SIMULATED | {"samples": samples, "captures": "9999"})
    window.bench.start()
    spin(lambda: len(entry.trend) >= captures)
    return entry


def pan(window):
    """The times from each frame to the next, as a hand drags at 60 moves a second."""
    from PySide6.QtCore import QPoint, Qt, QTimer
    from PySide6.QtTest import QTest

    canvas, stamps, views = window.plots.noise, [], []
    surface, right = canvas.viewport(), Qt.MouseButton.RightButton
    middle, draw = surface.rect().center(), canvas.draw_over

    def drawn(painter):
        draw(painter)
        if canvas.box.viewRange() not in views[-1:]:  # only a frame that shows the move counts
            views.append(canvas.box.viewRange())
            stamps.append(clocks())

    canvas.draw_over, timer, steps = drawn, QTimer(interval=16), iter(range(10**9))
    timer.timeout.connect(
        lambda: QTest.mouseMove(surface, middle + QPoint(3 * abs(next(steps) % 80 - 40), 0))
    )
    QTest.mousePress(surface, right, pos=middle)
    timer.start()
    spin(lambda: len(stamps) > FRAMES)
    timer.stop()
    QTest.mouseRelease(surface, right, pos=middle)
    del canvas.draw_over
    return np.diff(stamps, axis=0)


def stop(window, samples, random):
    """From the press until the instrument is handed back, at a random moment of a capture."""
    running(window, samples, 1)
    due = time.perf_counter() + random.uniform(0, 0.5)
    spin(lambda: time.perf_counter() > due)
    start = clocks()
    window.items["Stop"].trigger()
    while any(task.title != "Saving" for task in window.bench.worker.tasks):
        time.sleep(0.002)
    taken = clocks() - start
    spin(lambda: window.is_idle)
    return taken


def matplotlib_frame():
    """The CPU time in which `dshlab live --plot` draws one update."""
    from dshlab.instruments import connect, live
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from dshlab.plot import blank_figure
    from dshlab.plot.live import LiveWindow

    view, times = LiveWindow(FigureCanvasAgg(blank_figure((1280 / 130, 720 / 130))).figure), []
    with connect("virtual") as instrument:
        instrument.configure(samples=100_000)
        for update in live(instrument, 1e-5, captures=5):
            view.show(update, update.beat)
            start = time.process_time()
            view.figure.canvas.draw()
            times.append(time.process_time() - start)
    return np.median(times)


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QSettings

    from dshlab.gui import app
    from dshlab.gui.bench import SIMULATED

    with tempfile.TemporaryDirectory() as folder:
        words, own = (
            [sys.executable, "-P", "-c", APPEARING],
            os.environ | {"XDG_CONFIG_HOME": folder},
        )
        starts = [
            float(subprocess.check_output(words, env=own, stderr=subprocess.DEVNULL))
            for _ in range(STARTS)
        ]
        print(f"appears after {np.median(starts):.2f} s of CPU time (at most {max(starts):.2f} s)")
        SIMULATED["out"], random = folder, np.random.default_rng(0)
        with app.opened(
            QSettings(os.path.join(folder, "window.ini"), QSettings.Format.IniFormat)
        ) as window:
            for samples in ("100k", "1M"):
                entry = running(window, samples)
                first, turns = entry.trend[-1][0], pan(window)
                print(f"{samples} samples a capture; {entry.trend[-1][0] - first} while panning")
                stops = np.max([stop(window, samples, random) for _ in range(STOPS)], axis=0)
                for column, name in enumerate(("CPU time", "the clock")):
                    rate, slow = 1 / turns[:, column].mean(), np.quantile(turns[:, column], 0.95)
                    print(
                        f"  by {name}: {rate:.0f} frames a second, 95% within {1e3 * slow:.0f} ms; "
                        f"the slowest stop {stops[column]:.2f} s"
                    )
                window.session.select(window.session.entries)
                window.remove()
            own_frame = repaint_time(window)
    rival = matplotlib_frame()
    print(
        f"drawing the whole window takes {1e3 * own_frame:.0f} ms of CPU time; "
        f"Matplotlib's live plot {rival / own_frame:.0f} times that"
    )


def repaint_time(window):
    running(window, "100k", 5)
    window.stop()
    spin(lambda: window.is_idle)
    start = time.process_time()
    for _ in range(20):
        window.grab()
    return (time.process_time() - start) / 20


if __name__ == "__main__":
    main()
