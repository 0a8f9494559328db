"""Pages as a real, headless Chromium lays them out. Where it is absent, a test skips."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

WIDTHS, HEIGHT = (1280, 800), 720

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# Each frame is a window of its own size. An element overflows if it leaves the page's right edge,
# or would need a scroll bar.
_MEASURE = """
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, banner = page.querySelector(".verdict");
    const headline = banner.querySelector("strong"), edge = page.documentElement.clientWidth;
    const overflows = e => e.getBoundingClientRect().right > edge + 1
      || e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1;
    const bottom = e => e.getBoundingClientRect().bottom;
    return {
      headline: headline.textContent,
      colour: frame.contentWindow.getComputedStyle(banner).backgroundColor,
      headline_bottom: bottom(headline),
      first_screen: [...page.querySelectorAll("li, dd, h2")]
        .filter(e => bottom(e) <= frame.height).map(e => e.textContent).join("\\n"),
      overflowing: [...page.querySelectorAll("html, body *")].filter(overflows).map(e => e.tagName),
    };
  });
  document.body.innerHTML = "<pre></pre>";
  document.body.firstChild.textContent = JSON.stringify(found);
};
"""


def laid_out(pages, scratch):
    """For each of the `pages`, a list with what was measured at each of the WIDTHS."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("chromium is not installed")
    frames = "".join(
        f'<iframe width="{width}" height="{HEIGHT}" '
        f'srcdoc="{html.escape(page.read_text(encoding="utf-8"))}"></iframe>'
        for page in pages
        for width in WIDTHS
    )
    outer = scratch / "frames.html"
    outer.write_text(f'<meta charset="utf-8"><script>{_MEASURE}</script>{frames}', "utf-8")
    command = [program, *_FLAGS.split(), f"--user-data-dir={scratch / 'profile'}", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # it will not start as root without this
        command.append("--no-sandbox")
    run = subprocess.run(
        [*command, outer.as_uri()], capture_output=True, encoding="utf-8", timeout=300, check=True
    )
    found = json.loads(html.unescape(re.search("<pre>(\\[.*)</pre>", run.stdout)[1]))
    return [found[k : k + len(WIDTHS)] for k in range(0, len(found), len(WIDTHS))]
