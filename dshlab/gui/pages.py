"""What fills the middle of the window: the welcome, the alignment, or the plots."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from dshlab.charts import live
from dshlab.charts.marks import Chart
from dshlab.errors import plain_text
from dshlab.gui.bench import Bench
from dshlab.gui.entries import Entry
from dshlab.gui.plots import Charts, Key, NoiseCanvas
from dshlab.gui.session import Session
from dshlab.gui.style import ACCENT, button, label, literal, sentence, set_kind, tip
from dshlab.gui.tables import Budget
from dshlab.gui.workers import Task, Worker

UNITS = {"psd": "Hz²/Hz", "asd": "Hz/√Hz", "phase_psd": "rad²/Hz", "phase_noise_dbc": "dBc/Hz"}
_LACKING = {
    "Fit": "This result has no measured spectrum of its own.",
    "Beat": "This result holds no spectrum of a beat note.",
    "Budget": "",
    "History": "Only a record against time has a history.",
    "Widths": "This result has no widths against time.",
    "Allan": "This result has no Allan deviation.",
}
_CENTRE = Qt.AlignmentFlag.AlignCenter
_RECENT, _WIDEST = 5, 420  # files that are offered, and pixels for each


class Welcome(QWidget):
    def __init__(
        self,
        choose: Callable[[], object],
        connect: Callable[[], object],
        simulate: Callable[[], object],
        open: Callable[[list[str]], object],
    ) -> None:
        super().__init__()
        self._paths: Sequence[str] = ()
        self.simulate = button("Measure a simulated laser", "main", simulate)
        frame, row = QFrame(), QHBoxLayout()
        frame.setProperty("kind", "drop")
        row.setSpacing(10)
        row.addStretch()
        for each in (
            button("Open files…", "plain", choose),
            button("Connect to an instrument…", "plain", connect),
            self.simulate,
        ):
            row.addWidget(each)
        row.addStretch()
        column = QVBoxLayout(frame)
        column.addStretch(3)
        column.addWidget(label("Drop a file here", size=2.3), 0, _CENTRE)
        kinds = "A record of the beat note, an analyzer's sweep, a noise table or a saved result"
        column.addWidget(label(kinds, "muted"), 0, _CENTRE)
        column.addSpacing(24)
        column.addLayout(row)
        column.addSpacing(24)
        self._heading = label("Recent files", "section")
        column.addWidget(self._heading, 0, _CENTRE)
        self.recent: list[QPushButton] = []
        for number in range(_RECENT):
            self.recent.append(
                button("", "link", partial(lambda n: open([self._paths[n]]), number))
            )
            column.addWidget(self.recent[-1], 0, _CENTRE)
        column.addStretch(3)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(40, 16, 40, 32)
        outer.addWidget(frame)

    def show_recent(self, paths: Sequence[str]) -> None:
        self._paths = paths
        self._heading.setVisible(bool(paths))
        for number, link in enumerate(self.recent):
            link.setVisible(number < len(paths))
            if number < len(paths):
                name = plain_text(os.path.basename(paths[number]))
                link.setText(
                    literal(
                        link.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDEST)
                    )
                )
                link.setToolTip(tip(paths[number]))


class Waiting(QWidget):
    """Stands in for a result that there is not yet."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.text = label(size=1.6, wrap=True), label(kind="muted", wrap=True)
        column = QVBoxLayout(self)
        column.setContentsMargins(40, 0, 40, 0)
        column.addStretch()
        for each in (self.title, self.text):
            each.setAlignment(_CENTRE)
            column.addWidget(each)
        column.addStretch()

    def show_words(self, title: str, text: str) -> None:
        self.title.setText(title)
        self.text.setText(text)


class Alignment(QWidget):
    """The beat's level in type that can be read across the room."""

    def __init__(self) -> None:
        super().__init__()
        self.level, self.figures = (
            label(size=8.0, wrap=True),
            label(size=1.4, kind="muted", wrap=True),
        )
        self.history, self.spectrum = Charts(), Charts()
        column, row = QVBoxLayout(self), QHBoxLayout()
        for each in (self.level, self.figures):
            each.setAlignment(_CENTRE)
            column.addWidget(each)
        column.addSpacing(16)
        row.addWidget(self.history, 1)
        row.addWidget(self.spectrum, 1)
        column.addLayout(row, 1)

    def show_bench(self, bench: Bench) -> None:
        levels, figures = [], []
        for beat in bench.readings:
            if beat.level is None or beat.frequency is None:
                levels.append("No beat")
                text = sentence(beat.tuning)
            else:
                levels.append(f"{beat.level:.1f} dBm".replace("-", "−"))
                under = bench.highest[beat.channel] - beat.level
                text = f"{beat.frequency / 1e6:.3f} MHz  ·  SNR {beat.snr:.1f} dB  ·  "
                text += f"{under:.1f} dB under the best so far"
            text += "\nOverload: raise the reference level or the attenuation." * beat.overload
            figures.append(f"Channel {beat.channel}: " * (len(bench.readings) > 1) + text)
        self.level.setText("\n".join(levels))
        set_kind(
            self.level,
            "alarm" if any(each.overload or each.level is None for each in bench.readings) else "",
        )
        self.figures.setText("\n".join(figures))
        self.history.show_charts([live.level_chart(bench.levels)], ACCENT)
        self.spectrum.show_charts([live.reading_chart(bench.readings)], ACCENT, steady=True)


class Plots(QWidget):
    """The tabs of plots, and for a live run the trend and the beat beside them."""

    changed = Signal()  # the tab or the unit
    read = Signal(str)  # what is under the pointer

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.worker = session, Worker(session.mailbox)
        self.noise, self.key, self.side, self.budget = (
            NoiseCanvas(),
            Key(),
            Charts(linked=False),
            Budget(),
        )
        self.tabs, self.unit, page = QTabWidget(), QComboBox(), QWidget()
        self.charts = {name: Charts() for name in _LACKING if name != "Budget"}
        self._drawn: dict[str, tuple[object, ...]] = {}  # what each part was last made from
        self._pending = False
        column = QVBoxLayout(page)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.key)
        column.addWidget(self.noise, 1)
        self.tabs.addTab(page, "Noise")
        for name in _LACKING:
            self.tabs.addTab(self.charts.get(name, self.budget), name)
        for quantity, text in UNITS.items():
            self.unit.addItem(text, quantity)
        self.unit.setAccessibleName("Unit")
        corner = QWidget()
        holder = QHBoxLayout(corner)
        holder.setContentsMargins(0, 0, 16, 2)
        holder.addWidget(self.unit)
        self.tabs.setCornerWidget(corner)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addWidget(self.tabs, 2)
        row.addWidget(self.side, 1)
        self.tabs.currentChanged.connect(self.changed)
        self.unit.currentIndexChanged.connect(self.changed)
        self._parts: list[NoiseCanvas | Charts] = [self.noise, self.side, *self.charts.values()]
        for part in self._parts:
            part.read.connect(self.read)

    @property
    def quantity(self) -> str:
        return str(self.unit.currentData())

    @property
    def zoom(self) -> dict[str, tuple[float, ...]]:
        """The spectrum's axes as `dshlab.plot` takes them, if the user has moved them."""
        axes = zip(("xlim", "ylim"), self.noise.box.viewRange(), self.noise.scales, strict=True)
        return {
            name: tuple(float(f"{10**end if scale.log else end:.5g}") for end in ends)
            for name, ends, scale in axes
            if self.noise.zoomed
        }

    @property
    def tab(self) -> str:
        return self.tabs.tabText(self.tabs.currentIndex())

    def reset(self) -> None:
        for part in self._parts:
            part.reset()

    def show_entry(self, entry: Entry, bins: bool, running: bool) -> None:
        """While a run is `running`, the axes stay still as long as they can."""
        assert entry.summary
        self.unit.setVisible(self.tab == "Noise")
        self.side.setVisible(bool(entry.trend))
        if entry.trend and entry.beat and self._is_new("side", entry.summary):
            charts = [live.trend_chart(entry.trend), live.reading_chart([entry.beat])]
            self.side.show_charts(charts, entry.colour, steady=running and len(entry.trend) > 1)
        if self.tab == "Noise":
            entries = self._session.entries
            states = [(each.summary, each.shown, each.task) for each in entries]
            steady = running and self._drawn.get("Noise", (None,))[0] is entry
            if self._is_new("Noise", entry, self.quantity, bins, *states):
                self.noise.show_entries(entries, entry, self.quantity, bins, steady)
                self.key.show_layers(self.noise.layers)
        elif self.tab == "Budget":
            self.budget.show_budget(*entry.summary.budget())
        elif not self._pending:
            self._compute(entry, self.tab)

    def _is_new(self, part: str, *made_from: object) -> bool:
        before, self._drawn[part] = self._drawn.get(part), made_from
        return before != made_from

    def _compute(self, entry: Entry, tab: str) -> None:
        """The other tabs may take a second, so they are worked out only when shown."""
        summary, page, same = (
            entry.summary,
            self.charts[tab],
            self._drawn.get(tab, (None,))[0] is entry,
        )
        if not (summary and self._is_new(tab, entry, summary)):
            return

        def done(charts: Sequence[Chart], note: str = _LACKING[tab]) -> None:
            self._pending = False
            page.show_charts(charts, entry.colour, note)

        if not same:
            page.show_charts([], "", "Working it out…")
            page.reset()
        self._pending = True
        self.worker.submit(
            Task(
                tab,
                partial(summary.charts, tab),
                done,
                lambda text: done([], sentence(text or "cancelled")),
            )
        )
