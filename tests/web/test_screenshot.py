from docs import screenshot
from tests.needs import program


def test_the_picture_of_a_report_can_be_drawn_again(tmp_path):
    program("chromium")
    screenshot.write_report(tmp_path / "report.html")
    screenshot.photograph(tmp_path / "report.html", tmp_path / "report.png")
    assert 30_000 < (tmp_path / "report.png").stat().st_size < 300_000
    assert screenshot.PICTURE.exists()
