"""The HTML report, as a browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("matplotlib")

EXPERIMENTS = Path(__file__).parent.parent / "experiments"
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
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
    parts: texts("h2"), verdicts: texts(".verdict"), cells: texts("td"), scripts: texts("script"),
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
def test_the_report_is_whole_at_desktop_and_phone_widths(run):
    specs = f"{EXPERIMENTS / 'calibrated.toml'} {EXPERIMENTS / 'error-vs-i4.toml'}"
    line = (
        f"compare {specs} --scale 0.02 --seeds 2 --versus-paper --report report.html --format json"
    )
    claims = run(line).json["claims"]
    for width in (1280, 360):
        page = look(width)
        assert page["parts"][0] == "Verdicts" and len(page["parts"]) == 7
        assert page["verdicts"] == [claim["verdict"] for claim in claims]
        assert page["drawn"] == [True] * 7
        assert (page["overflow"], page["fetched"], page["scripts"]) == (0, 0, [])


@browser
@pytest.mark.skipif(os.name != "posix", reason="Windows allows no such file name")
def test_a_users_name_stays_text(run):
    name = "<script>$\\x$ & <b>"
    np.savez(f"{name}.npz", B=np.eye(2), A=[[1, 1]], b=[1, 2], c=[3])
    assert run(f"compare '{name}.npz' --report report.html").status == 0
    page = look(1280)
    assert page["scripts"] == [] and any(cell.startswith(name) for cell in page["cells"])


@pytest.mark.parametrize("source", ["--published", "none.npz", "none.npz --method impl.lu8"])
def test_a_report_needs_no_answers_of_ours(run, source):
    np.savez("none.npz", B=np.eye(2), A=[[1, 1], [1, 1]], b=[1, 2], c=[3, 4])
    assert run(f"compare {source} --report report.html").status == 0
    assert "Every row" in Path("report.html").read_text("utf-8")
