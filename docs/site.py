"""MkDocs hooks that give the site the repository's layout, so that the same links work in both."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
OUTSIDE_DOCS = ("README.md", "CHANGELOG.md", "bridge/web/static/icon.svg")
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=\))")
LANGUAGES = {".py": "python", ".service": "ini", ".yaml": "yaml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    own = [file for file in files if file.src_dir == config.docs_dir]
    for file in own:
        files.remove(file)
    names = [*OUTSIDE_DOCS, *(f"docs/{file.src_uri}" for file in own if file.inclusion.is_included())]
    listings: set[str] = set()
    for name in names:
        if name.endswith(".md"):
            files.append(File.generated(config, name, content=_linked_to_listings(name, names, listings)))
        else:
            files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    for name in sorted(listings):
        files.append(File.generated(config, f"{name}.md", content=_listing(name)))
    return files


def _linked_to_listings(page: str, names: list[str], listings: set[str]) -> str:
    """A browser would download a linked example, so each one is added to `listings` and shown as a page."""

    def redirected(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link[0]))
        if target in names or not (ROOT / target).is_file():
            return link[0]
        listings.add(target)
        return f"{link[0]}.md"

    return LINK.sub(redirected, (ROOT / page).read_text("utf-8"))


def _listing(name: str) -> str:
    path = ROOT / name
    return f"# {name}\n\n````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}````\n"
