import re

import pytest

from dshlab import DshlabError
from dshlab.errors import without_options
from dshlab.notices import CASES, WARNINGS, Notice

WORDINGS = [*WARNINGS.items(), *((code, words) for (code, _), words in CASES.items())]


def filled(template):
    return re.sub(r"\{.*?\}", "1.5 kHz", template.replace("{doubt}", "It is long. Or short."))


@pytest.mark.parametrize(("code", "words"), WORDINGS)
def test_every_warning_comes_apart_without_a_flag(code, words):
    cause, remedy = filled(words.cause or words.forecast), filled(words.remedy)
    notice = Notice(code, f"{cause} {remedy}")
    assert notice.cause == cause
    assert notice.remedy == re.sub(r" \(--.*?\)", "", remedy)
    assert "--" not in notice.remedy
    assert {f"--{name}" for name in notice.options} == set(re.findall(r"--[a-z-]+", remedy))


def test_words_of_another_release_come_apart_too():
    notice = Notice("unknown", "It faded. Twice. Follow it with --window.")
    assert (notice.cause, notice.remedy) == ("It faded. Twice.", "Follow it with the window.")
    assert (Notice("fading", "τ faded").cause, Notice("fading", "τ faded").remedy) == (
        "τ faded",
        "",
    )


def test_an_error_names_its_options_and_a_file_keeps_its_name():
    error = DshlabError(
        "cannot read --run.csv or a--b: give sample_rate (--sample-rate 1MHz), or --span"
    )
    assert error.options == ("sample-rate", "span")
    assert (
        without_options(str(error))
        == "cannot read --run.csv or a--b: give the sample rate, or the span"
    )
