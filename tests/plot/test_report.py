from dataclasses import replace

import pytest
from matplotlib import rc_context

from dshlab import DshlabError
from dshlab.notices import Notice
from dshlab.plot.report import draw_page


@pytest.mark.thorough
def test_the_page_holds_everything_however_many_the_warnings(clean_result):
    warnings = tuple(Notice(f"code{i}", "Costs $5 or $\\frac. " * 25) for i in range(12))
    with rc_context({"font.size": 7}):
        page = draw_page(replace(clean_result, warnings=warnings), None)
        page.draw_without_rendering()
    text = " ".join(line.get_text() for line in page.texts)
    for part in (str(clean_result.linewidth), "[code11]", "one record", "Allan deviation"):
        assert part in text
    assert clean_result.created[:10] in text
    assert not [literal for literal in ("None", "{}", "(s)", "='") if literal in text]
    panels = [axes.get_window_extent() for axes in page.axes]
    for line in page.texts:
        box = line.get_window_extent()
        assert page.bbox.contains(*box.p0)
        assert page.bbox.contains(*box.p1)
        assert not box.count_overlaps(panels)


def test_a_report_is_pdf_or_png_and_overwrites_nothing(clean_result, tmp_path):
    with pytest.raises(DshlabError, match=r"\.pdf or \.png"):
        clean_result.report(tmp_path / "report.docx")
    (tmp_path / "mine.pdf").write_text("mine")
    with pytest.raises(DshlabError, match="exists"):
        clean_result.report(tmp_path / "mine.pdf")
    assert (tmp_path / "mine.pdf").read_text() == "mine"
