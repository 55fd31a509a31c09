"""Regenerates docs/pictures by going through the tutorial in the desktop QGIS, on a display of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tower_spotter.tools.demo import ROOT, use_profile

PICTURES = ROOT / "docs" / "pictures"
SETTINGS = r"""
processing=true
[qgis]
stylesheet\fontPointSize=9
showTips=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        use_profile(folder)
        with (folder / "profiles" / "default" / "QGIS" / "QGIS3.ini").open("a") as settings:
            settings.write(SETTINGS)
        script = folder / "start.py"
        script.write_text(f"from tower_spotter.tools.picture_scenes import start\nstart({name!r})\n")
        # QGIS must find the plugin through the profile, and its own Python rather than the first one on the path.
        environment = {**os.environ, "PYTHONPATH": "", "PATH": os.defpath, "QT_QPA_PLATFORM": "xcb"}
        display = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1200x24 -dpi 96"]
        qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", name, "--code", str(script)]
        if subprocess.run([*display, "timeout", "600", *qgis], cwd=folder, env=environment, check=False).returncode:
            sys.exit("QGIS failed; its messages are above.")
        PICTURES.mkdir(exist_ok=True)
        for shot in sorted(folder.glob("*.png")):
            small = Image.open(shot).convert("RGB").quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            small.save(target := PICTURES / shot.name, optimize=True)
            print(f"{target.relative_to(ROOT)}  {target.stat().st_size / 1000:.0f} kB")
    subprocess.run([sys.executable, ROOT / "tools" / "sheet_picture.py"], check=True)


if __name__ == "__main__":
    main()
