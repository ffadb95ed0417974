"""Draw this folder's pictures with mibench, from simulated datasets."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import mibench

FOLDER = Path(__file__).parent
HANDS = {"datasets": "Demo", "sessions": 1, "contrasts": ["left_hand,right_hand"]}
WIDTH, COLOURS, MOST_BYTES = 900, 128, 80_000


def keep(drawn: Path, name: str) -> None:
    """Save a small copy. mibench has marked the picture itself as simulated."""
    image = Image.open(drawn).convert("RGB")
    image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    path = FOLDER / f"{name}.png"
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    if path.stat().st_size > MOST_BYTES:
        raise SystemExit(f"{path} is over {MOST_BYTES} bytes. Lower WIDTH or COLOURS.")


def draw_page(out: Path) -> None:
    """The demo's first screen. This needs Chromium."""
    mibench.run(out=out)
    with sync_playwright() as tools:
        browser = tools.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 625})
        page.goto((out / "index.html").as_uri())
        page.screenshot(path=out / "page.png")
    keep(out / "page.png", "page")


def draw(out: Path) -> None:
    mibench.explain(**HANDS, subjects="1-8", by=["time", "channels"], out=out)
    for name in ("time", "channels"):
        keep(out / f"explain/{name}-SIMULATED.png", f"explain-{name}")

    # The simulated effect is doubled, so that the timeline has enough commands to look at.
    mibench.replay(**HANDS, subjects="1-2", no_fire="word", effect=2, out=out)
    for name in ("timeline", "trade"):
        keep(out / f"replay/replay-{name}-SIMULATED.png", f"replay-{name}")

    demo, drawn = mibench.get_dataset("Demo", subjects="1-3", sessions=1), out / "figure.png"
    tasks = ["left_hand", "right_hand"]
    mibench.plot(demo, "ersp", tasks=tasks, channels=["C3", "C4"], out=drawn)
    keep(drawn, "figures-ersp")
    mibench.plot(demo, "csp-patterns", contrast=",".join(tasks), out=drawn)
    keep(drawn, "figures-csp-patterns")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(scratch))
        draw_page(Path(scratch, "demo"))
