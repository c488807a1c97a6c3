"""Looking at a page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(not CHROMIUM, reason="it needs Chromium")
_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--no-sandbox",) * (os.geteuid() == 0),
]
_HOST = """<body>%s<pre id=result></pre><script>
onload = () => result.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
    frame => (%s)(frame.contentDocument)));
</script>"""


def evaluated(page, function, widths):
    """What a JavaScript function of the document gives, with the page loaded at each width."""
    source = html.escape(Path(page).read_text("utf-8"))
    frames = "".join(f'<iframe width={w} height=9000 srcdoc="{source}"></iframe>' for w in widths)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (host := Path(folder, "host.html")).write_text(
            "\ufeff" + _HOST % (frames, function), "utf-8"
        )
        command = [CHROMIUM, *_FLAGS, f"--user-data-dir={folder}", "--dump-dom", host.as_uri()]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.findall(r'<pre id="result">(.*?)</pre>', dom, re.S)[-1]))
