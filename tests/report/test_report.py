"""The HTML report, as a browser shows it."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from abskkt.report.html import page as report
from abskkt.study.judge.published import published_rows
from abskkt.study.outcome import Outcome

pytest.importorskip("matplotlib")

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
if hasattr(os, "geteuid") and os.geteuid() == 0:
    FLAGS.append("--no-sandbox")
# The report goes in a frame, because Chromium's own window is never as narrow as a phone.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><script>
function look(frame) {
  const page = frame.contentDocument;
  const texts = selector => [...page.querySelectorAll(selector)].map(each => each.textContent);
  page.querySelectorAll("details").forEach(each => each.open = true);
  document.title = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    parts: texts("h2"), verdicts: texts(".verdict"), cells: texts("td, summary"),
    scripts: texts("script"),
  });
}
</script><iframe style="width:WIDTHpx" onload="look(this)" srcdoc="PAGE"></iframe>"""
browser = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")


def look(width):
    page = html.escape(Path("report.html").read_text("utf-8"))
    probe = Path("probe.html").resolve()
    probe.write_text(PROBE.replace("WIDTH", str(width)).replace("PAGE", page), "utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={probe.parent / 'profile'}", "--dump-dom"]
    shown = subprocess.run([*command, probe.as_uri()], capture_output=True, timeout=120, check=True)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", shown.stdout.decode())[1]))


@browser
@pytest.mark.slow
def test_the_report_is_whole_at_desktop_and_phone_widths(run):
    specs = f"{EXPERIMENTS / 'calibrated.toml'} {EXPERIMENTS / 'error-vs-i4.toml'}"
    line = (
        f"compare {specs} --scale 0.02 --seeds 2 --versus-paper --report report.html --format json"
    )
    claims = run(line).json["claims"]
    for width in (1280, 360):
        page = look(width)
        assert page["parts"][0] == "Verdicts" and len(page["parts"]) == 9
        assert page["verdicts"] == [claim["conclusion"] for claim in claims]
        assert all(page["drawn"]) and len(page["drawn"]) >= 7
        assert (page["overflow"], page["fetched"], page["scripts"]) == (0, 0, [])


@browser
@pytest.mark.skipif(os.name != "posix", reason="Windows allows no such file name")
@pytest.mark.slow
def test_a_users_name_stays_text(run):
    name = "<script>$\\x$ & <b>"
    np.savez(f"{name}.npz", B=np.eye(2), A=[[1, 1]], b=[1, 2], c=[3])
    assert run(f"compare '{name}.npz' --report report.html").status == 0
    page = look(1280)
    assert page["scripts"] == [] and any(cell.startswith(name) for cell in page["cells"])


@pytest.mark.parametrize("source", ["--published", "none.npz", "none.npz --method impl.lu8"])
@pytest.mark.slow
def test_a_report_needs_no_answers_of_ours(run, source):
    np.savez("none.npz", B=np.eye(2), A=[[1, 1], [1, 1]], b=[1, 2], c=[3, 4])
    assert run(f"compare {source} --report report.html").status == 0
    assert "Every row" in Path("report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_report_says_its_scale_folds_its_rows_and_plots_no_tiny_times(run):
    assert run("compare --all --scale 0.02 --report report.html --figures figures").status == 0
    page = Path("report.html").read_text("utf-8")
    assert re.search("conclusions, judged on[^<]*at scale 0.02", page)
    assert page.count("<details class=problem>") == 24
    names = ["agreement-solution", "agreement-residual", "times-vs-operations"]
    names += [f"profile-{what}" for what in ("solution-error", "residual-error", "operation-count")]
    names.append("error-vs-condition")
    assert page.count("<img") == len(names)
    assert {path.stem for path in Path("figures").iterdir()} == {*names, "captions"}
    for name in names:
        assert Path(f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert ElementTree.parse(f"figures/{name}.svg").getroot().tag.endswith("svg")


@pytest.mark.slow
def test_figures_are_refused_early_and_missed_aloud(run):
    Path("taken").touch()
    run("compare --all --figures taken").refused("not a folder", status=1)
    np.savez("one.npz", B=np.eye(2), A=[[1, 1]], b=[1, 2], c=[3])
    assert "no figure" in run("compare one.npz --method mod.huang --figures f").err


@pytest.mark.slow
def test_each_own_method_is_drawn_with_its_own_look():
    from abskkt.report.html import plots

    names = ["_mine", "$\\x$", "解", *(f"own{k}" for k in range(9))]
    rows = list(published_rows()[:6])
    rows += [replace(rows[0], method=name) for name in names]
    plot = plots.draw(Outcome(rows))["profiles"][0]
    assert [text.get_text() for text in plot.figure.legends[0].get_texts()][6:] == names
    assert len({(line.get_color(), line.get_marker()) for line in plot.figure.axes[0].lines}) == 18
    assert plot.image("pdf").startswith(b"%PDF")


@pytest.mark.slow
def test_the_report_of_a_sweep_opens_on_its_plot_and_names_what_it_lacks(run):
    line = "compare --matrix IR500R --n 12 --m 2:4 --report report.html --figures figures"
    assert "Not drawn: profile-time, time-vs-shape; no problem has n + m of 500" in run(line).err
    page = Path("report.html").read_text("utf-8")
    assert re.search(
        '<h2 id="part0">Sweeps</h2>\n<div[^>]*><figure><img alt="Error against m', page
    )
    assert "Not drawn" not in page and Path("figures/error-vs-m-1.svg").exists()


@pytest.mark.slow
@pytest.mark.parametrize("bound", [1e-16, None])
def test_an_exact_method_does_not_empty_a_profile(bound):
    from abskkt.report.html import plots

    rows = [replace(row, solution_error=1e-3 * k) for k, row in enumerate(published_rows()[:6], 1)]
    rows.append(replace(rows[0], method="exact", solution_error=0, error_bound=bound))
    (axes,) = plots.draw(Outcome(rows))["profiles"][0].figure.axes
    assert [line.get_ydata()[-1] for line in axes.lines] == [1] * 7
    assert (axes.get_xlim()[1] < 100) == bool(bound)


@pytest.mark.slow
def test_only_a_run_of_the_papers_problems_gets_verdicts_unasked():
    def has_verdicts(rows, **options):
        return ">Verdicts</h2>" in report.render(Outcome(rows, **options), "")

    ours = [replace(row, engine="paper", seed=0) for row in published_rows()[:6]]
    others = [
        replace(row, m=m, n=n, paper=None, problem=f"{n} {m}")
        for n, m in ((20, 5), (30, 6))
        for row in ours
    ]
    assert has_verdicts(ours) and has_verdicts(others, show_paper=True)
    assert not has_verdicts(others) and not has_verdicts(ours + others)


@pytest.mark.slow
def test_each_claim_links_to_departures_that_the_report_and_the_docs_have():
    rows = [replace(row, engine="paper", seed=0, busy=row.m == 200) for row in published_rows()]
    text = report.render(Outcome(rows), "")
    docs = (EXPERIMENTS.parent / "docs" / "departures.md").read_text("utf-8").lower()
    sections = {re.sub(r"[^\w -]", "", it).replace(" ", "-") for it in re.findall("## (.*)", docs)}
    links = [re.findall('href="#(.*?)"', item) for item in re.findall("<li>.*?</li>", text)]
    assert len(links) == 10 and all(links) and "idf2-has-rank-6" in links[5]
    assert all(f'id="{link}"' in text and link in sections for own in links for link in own)
    assert "busy during 48 of the 144 rows" in text.partition("<nav>")[0]


def test_the_heat_map_is_darker_where_a_method_wins_more():
    table = Outcome(list(published_rows())).tables["solution"]
    cells = re.findall(r"hsl\(215 25% (\d+)%\)[^>]*>(\d+)", report._heat_map("solution", table))
    lightness = [light for _, light in sorted({(int(wins), int(light)) for light, wins in cells})]
    assert len(cells) == 30 and all(a > b for a, b in itertools.pairwise(lightness))
