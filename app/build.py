"""Puts the Home Assistant app together: `python3 app/build.py FOLDER`. It needs only Python itself."""

import re
import shutil
import sys
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parent
OWN = ("Dockerfile", "repository.yaml", "icon.png", "translations")
PACKAGE = ("adapters", "bridge", "devices", "pyproject.toml", "README.md", "LICENSE")


def build(folder: Path) -> None:
    """Anything else in the folder stays, such as a .git."""
    (folder / "package").mkdir(parents=True, exist_ok=True)
    for name in OWN:
        _copy(HERE / name, folder / name)
    for name in PACKAGE:
        _copy(ROOT / name, folder / "package" / name)
    for changelog in ROOT.glob("CHANGELOG.md"):
        _copy(changelog, folder / changelog.name)
    (version,) = re.findall(r'__version__ = (".*")', _text(ROOT / "bridge/__init__.py"))
    manifest = _text(HERE / "manifest.yaml").partition("\n")[2]
    (folder / "config.yaml").write_text(f"version: {version}\n{manifest}", "utf-8")
    # The manual's other pages are not there to link to.
    page = re.sub(r"\[([^]]+)\]\((?!\w+:)[^)]+\)", r"\1", _text(ROOT / "docs/app.md"))
    (folder / "DOCS.md").write_text(page, "utf-8")


def _copy(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    else:
        shutil.copyfile(source, target)


def _text(path: Path) -> str:
    return path.read_text("utf-8")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
    print(f"The app is in {sys.argv[1]}.")
