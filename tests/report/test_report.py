import csv
import io

from mdlan_cli.report import charts
from mdlan_cli.report.page import Page, Slide, slide_indices
from mdlan_cli.report.record import new_report, scores_csv
from mdlan_cli.tasks.metrics import Counts


def test_names_stay_text_in_the_page():
    name = '</script><img src=x onerror="alert(1)">\udcff'
    report = new_report("background", [name]) | {"warnings": [name]}
    html = Page(report, {"Name": name}, [Slide(name, "data:,")], table=[["a"], [name]]).html().decode()
    assert "<img src=x" not in html
    assert html.count("&lt;img src=x") == 5
    assert "http" not in html


def test_names_stay_text_in_the_table():
    table = scores_csv({0: Counts(1, 1, 2, 4), 1: Counts(tn=8)}, ["=1+1", 'a,"b"'])
    assert list(csv.reader(io.StringIO(table.decode()))) == [
        ["frame", "f_measure", "precision", "recall", "tp", "fp", "fn", "tn"],
        ["'=1+1", "0.4", "0.5", "0.333333", "1", "1", "2", "4"],
        ['a,"b"', "", "", "", "0", "0", "0", "8"],
    ]


def test_the_chosen_rank_is_the_marked_and_lowest_point():
    chart = charts.code_length_chart({0: 9.0, 1: 3.2, 2: 3.0, 3: 3.1}, 2)
    assert [point.marked for point in chart.points] == [False, True, False]
    assert max(chart.points, key=lambda point: point.y).marked
    assert all(charts.TOP <= point.y <= charts.HEIGHT - charts.BOTTOM for point in chart.points)


def test_a_long_clip_is_shown_from_end_to_end():
    shown = slide_indices(5000)
    assert (len(shown), min(shown), max(shown)) == (50, 0, 4999)
