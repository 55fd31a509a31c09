"""Builds the ZIP that QGIS's "Install from ZIP" and the plugin repository take."""

import configparser
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "docs/**/*",
    "plugin/**/*.py",
    "processing/**/*.py",
    "resources/**/*",
)


def shipped_files(root: Path) -> list[Path]:
    """Returns paths within the checkout, without hidden files or the statistics that GDAL leaves beside a raster."""
    paths = (path.relative_to(root) for pattern in SHIPPED for path in root.glob(pattern) if path.is_file())
    return sorted(
        path for path in paths if not path.name.endswith(".aux.xml") and not any(p.startswith(".") for p in path.parts)
    )


def make_zip(root: Path, folder: Path) -> Path:
    """Writes the ZIP. The same files always give the same bytes: dates and permissions are fixed."""
    metadata = configparser.ConfigParser()
    metadata.read(root / "metadata.txt", encoding="utf-8")
    folder.mkdir(exist_ok=True)
    target = folder / f"tower_spotter-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in shipped_files(root):
            entry = zipfile.ZipInfo(f"tower_spotter/{path.as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, (root / path).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(make_zip(ROOT, ROOT / "dist"))
