"""Headless Chromium, on local files only."""

import os
import shutil
import subprocess
import tempfile

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def browse(page, *options):
    """Open an HTML file, and return what Chromium prints."""
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [
            CHROMIUM,
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            f"--user-data-dir={profile}",
        ]
        command += [*quiet, *as_root, *options, page.resolve().as_uri()]
        return subprocess.run(
            command, capture_output=True, check=True, timeout=120, encoding="utf-8"
        ).stdout
