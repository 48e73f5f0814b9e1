"""The program as a whole, in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from matplotlib.image import imread
from screen import PATIENCE, unavailable

# It tells where its spectrum's top handle is, and then each band that it has fitted.
TELLING = """
import json, sys
from PySide6.QtCore import QPointF
from dshlab.cli import main
from dshlab.gui.window import Window

assert "scipy" not in sys.modules and "matplotlib" not in sys.modules
tick = Window._tick

def tell(self):
    tick(self)
    canvas, entry = self.plots.noise, self.session.current
    if self.is_idle and entry and entry.summary:
        y = sum(canvas.box.viewRange()[1]) / 2
        top = canvas.ends["band-high"].value()
        places = [canvas.box.mapViewToScene(QPointF(x, y)) for x in (top, 6)]
        pixels = [canvas.mapToGlobal(canvas.mapFromScene(place)).toTuple() for place in places]
        print(json.dumps([*pixels, entry.summary.result.settings["band"][1]]), flush=True)

Window._tick = tell
main(["gui", sys.argv[1]])
"""


def test_a_screenshot_is_saved_and_the_program_ends_cleanly(files, tmp_path):
    words = ["gui", files["bare"], "--sample-rate", "10MHz", "--screenshot", tmp_path / "a.png"]
    done = subprocess.run(
        [sys.executable, "-P", "-m", "dshlab", *words], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    picture = imread(tmp_path / "a.png")[..., :3]
    assert picture.shape == (720, 1280, 3)
    assert (abs(picture[200:500, 400:] * 255 - (0x00, 0x72, 0xB2)).max(axis=2) < 20).sum() > 200


@pytest.mark.skipif(sys.platform != "linux", reason="Xvfb is for Linux")
def test_a_real_pointer_drags_the_band_under_x(files, tmp_path):
    if missing := [tool for tool in ("Xvfb", "xdotool") if not shutil.which(tool)]:
        unavailable(f"{missing[0]} is not installed")
    server = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x900x24"]
    with subprocess.Popen(
        server, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as x:
        own = {"DISPLAY": f":{x.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        environment = os.environ | own | {"XDG_CONFIG_HOME": str(tmp_path)}
        words = [sys.executable, "-P", "-c", TELLING, files["record"]]
        window = subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
        )
        try:
            if not window.stdout.readline():
                if "platform plugin" in (errors := window.stderr.read()):
                    unavailable("Qt lacks the system's libraries for X")
                pytest.fail(errors)
            top = drag(window, environment)
            window.terminate()
            errors = window.communicate(timeout=PATIENCE / 1e3)[1]
        finally:
            window.kill()
            x.terminate()
    assert top == pytest.approx(1e6, rel=0.03)  # a pixel is 1%
    assert (window.returncode, "Traceback" in errors) == (0, False)
    assert (tmp_path / "dshlab" / "window.ini").exists()


def drag(window, environment):
    """Each step waits for some of the window's own ticks, so that it has been seen."""

    def told(count):
        return [json.loads(window.stdout.readline()) for _ in range(count)][-1]

    (x, y), (end, _), top = told(5)
    moves = [("mousemove", place, y) for place in (x - 1, x, (x + end) // 2, end + 1, end)]
    for step in [*moves[:2], ("mousedown", 1), *moves[2:], ("mouseup", 1)]:
        subprocess.run(["xdotool", *map(str, step)], env=environment, check=True)
        os.set_blocking(window.stdout.fileno(), False)
        while window.stdout.readline():  # what it told before this step
            pass
        os.set_blocking(window.stdout.fileno(), True)
        top = told(3)[2]
    deadline = time.monotonic() + PATIENCE / 1e3
    while top is None and time.monotonic() < deadline:
        top = told(1)[2]
    return top
