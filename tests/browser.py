"""A report in Chromium, used as a reader would use it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

PROBE = """
const frame = document.querySelector('iframe'), view = frame.contentWindow, page = frame.contentDocument;
const all = selector => [...page.querySelectorAll(selector)];
const enter = (input, value) => { input.value = value; input.dispatchEvent(new Event('input', {bubbles: true})); };
const listed = () => all('.finder li').filter(row => row.offsetHeight).length;
const found = {
  images: all('img').length,
  broken: all('img').filter(image => !image.naturalWidth).length,
  dangling: all('a[href^="#"]').map(link => link.getAttribute('href')).filter(to => !page.getElementById(to.slice(1))),
  requests: view.performance.getEntriesByType('resource').map(entry => entry.name),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  // In pixels, for the ticks' 8 points.
  smallest_text: Math.min(...all('img').map(image => 8 * 96 / 72 * image.width / image.naturalWidth)),
  filtered: {},
};
found.sliders_move = all('input[type=range]').map(input => {
  const drawn = () => input.closest('.picture').querySelector('path').getAttribute('d'), before = drawn();
  enter(input, 0);
  return drawn() !== before && drawn().length > 50;
});
for (const choice of ['conflict', 'solver', '']) {
  page.querySelector(`.finder input[type=radio][value="${choice}"]`)?.click();
  found.filtered[choice] = listed();
}
enter(page.querySelector('input[type=search]'), 'influenza measles');
found.searched = listed();
const image = page.querySelector('img'), small = image.width;
page.querySelector('.enlarge input').click();
found.enlarged = image.width / small;
page.querySelector('.enlarge input').click();
view.scrollTo({top: 3000, behavior: 'instant'});
found.navigation_stays = view.scrollY > 0 && Math.abs(page.querySelector('nav').getBoundingClientRect().top) < 50;
document.body.textContent = JSON.stringify(found);
"""


def browse(report, folder, width, scripts=True):
    shutil.copy(report, folder / "report.html")  # alone, so that it can lean on no other file
    sandbox = "" if scripts else "sandbox=allow-same-origin"
    (folder / "probe.html").write_text(
        f"<script>function probe() {{{PROBE}}}</script>"
        f'<iframe src="report.html" {sandbox} style="width:{width}px;height:700px;border:0" onload="probe()"></iframe>'
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    flags += " allow-file-access-from-files enable-logging=stderr dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    arguments = [
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={folder / 'profile'}",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    done = subprocess.run(
        [CHROMIUM, *arguments, (folder / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    # The page's own policy turns any request for the outside into a console error.
    errors = [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    assert [line for line in errors if scripts or "Blocked script execution" not in line] == []
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
