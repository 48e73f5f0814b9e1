"""The answer in large type, and under it what went wrong or gives cause for doubt."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from dshlab.gui.entries import Entry
from dshlab.gui.style import Elided, button, label, sentence, set_kind, tip

_LONGEST = 600  # characters of a message; the log has all of it


class Banner(QFrame):
    """An error, or one of the warnings with a button for the next."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.setProperty("kind", kind)
        self._texts: list[str] = []
        self._number = 0
        self.text, self.next = label(wrap=True), button("", "link", self._advance)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 5, 10, 5)
        row.setSpacing(16)
        row.addWidget(self.text, 1)
        row.addWidget(self.next)

    def show_texts(self, texts: list[str]) -> None:
        self._texts, self._number = texts, self._number if self._number < len(texts) else 0
        self.setVisible(bool(texts))
        self.next.setVisible(len(texts) > 1)
        text = texts[self._number] if texts else ""
        self.text.setText(text if len(text) < _LONGEST else text[:_LONGEST] + "…")
        self.next.setText(f"{self._number + 1} of {len(texts)}  ›")

    def _advance(self) -> None:
        self._number += 1
        self.show_texts(self._texts)


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.value, self.verdict = label(size=2.3), label(size=1.15)
        self.meaning, self.basis, self.name = Elided(), Elided("muted"), Elided("muted")
        self.errors, self.warnings = Banner("error"), Banner("warning")
        self._answer = QWidget()
        self.verdict.setMargin(7)
        grid = QGridLayout(self._answer)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(20)
        grid.setVerticalSpacing(1)
        grid.addWidget(self.name, 0, 0, 1, 2)
        grid.addWidget(self.value, 1, 0, 2, 1)
        grid.addWidget(self.meaning, 1, 1)
        grid.addWidget(self.basis, 2, 1)
        grid.addWidget(self.verdict, 1, 2, 2, 1, Qt.AlignmentFlag.AlignVCenter)
        grid.setColumnStretch(1, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 10, 16, 4)
        column.setSpacing(5)
        for part in (self._answer, self.errors, self.warnings):
            column.addWidget(part)

    def show_entry(self, entry: Entry | None, problem: str, trouble: str, answer: bool) -> None:
        """Without `answer` only the errors show. `trouble` is what a live run has just met."""
        summary = entry.summary if entry and answer else None
        errors = [sentence(text) for text in (problem, entry.error if entry else "") if text]
        if entry and entry.error and summary and entry.origin != entry.made_by and not entry.trend:
            errors[-1] += " The result shown is still that of the earlier settings."
        self.errors.show_texts(errors)
        warnings = (
            [f"{each.cause} {each.remedy}" for each in summary.result.warnings] if summary else []
        )
        self.warnings.show_texts([sentence(trouble)] * bool(trouble) + warnings)
        self._answer.setVisible(bool(summary))
        if not (entry and summary):
            return
        parts = [entry.name]
        if entry.trend and entry.beat:
            count, level = entry.trend[-1][0], entry.beat.level
            parts.append(f"{count} capture{'s' * (count > 1)}")
            parts += [f"beat {level:.1f} dBm".replace("-", "−")] if level is not None else []
        self.name.setText("  ·  ".join(parts))
        self.value.setText(summary.linewidth)
        set_kind(self.value, "muted" if entry.task else "limit" if summary.is_limit else "")
        self.meaning.setText(summary.meaning)
        self.basis.setText(summary.basis_text)
        self.verdict.setText(summary.verdict.upper())
        self.verdict.setToolTip(tip(summary.margin and f"Margin to the {summary.margin}"))
        self.verdict.setVisible(bool(summary.verdict))
        set_kind(self.verdict, summary.verdict)
