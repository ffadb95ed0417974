"""MkDocs hooks that give the site the repository's layout, so that relative links work in both.

A linked file that is no part of the manual, such as a script, gets a page that shows it.
"""

import posixpath
import re
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
REFERENCE = "docs/reference/"
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
AS_THEY_ARE = (".md", ".png", ".svg")
UNSEARCHED = "---\nsearch: {exclude: true}\n---\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Move the manual to ``docs/``, and add the README, the reference and all that is linked."""
    for file in [file for file in files if file.src_dir == config.docs_dir]:
        files.remove(file)
        if file.inclusion.is_included():
            files.append(_copy(f"docs/{file.src_uri}", config))
    files.append(_copy("README.md", config))

    unread = list(files.documentation_pages())
    while unread:
        page = unread.pop()
        for link in LINK.findall(page.content_string):
            if not (uri := _target(link, page)) or uri in files.src_uris:
                continue
            if uri.endswith(AS_THEY_ARE):
                files.append(file := _copy(uri, config))
                unread += [file] if file.is_documentation_page() else []
            elif f"{uri}.md" not in files.src_uris:
                files.append(_view(uri, config))

    for name in re.findall(rf"{REFERENCE}([\w.]+)\.md", str(config.nav)):
        files.append(_generated(f"{REFERENCE}{name}.md", config, content=_reference(name)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point links at the pages that show their files, and the API's overview at the reference."""

    def shown(link: re.Match[str]) -> str:
        return link[0].rstrip("/") + ".md" * (f"{_target(link[0], page.file)}.md" in files.src_uris)

    markdown = LINK.sub(shown, markdown)
    if page.file.src_uri == "docs/api.md":
        markdown = re.sub(r"(?ms)^## `([\w.]+)`\n.*?(?=^## |\Z)", _with_links, markdown)
    return markdown


def _target(link: str, page: File) -> str | None:
    """A link's path from the root. MkDocs reports those that have none."""
    uri = posixpath.normpath(posixpath.join(posixpath.dirname(page.src_uri), link))
    return uri if not uri.startswith(("..", "/")) and (ROOT / uri).exists() else None


def _generated(uri: str, config: MkDocsConfig, *, content: str) -> File:
    return File.generated(config, uri, content=content, inclusion=InclusionLevel.NOT_IN_NAV)


def _copy(uri: str, config: MkDocsConfig) -> File:
    return File(uri, str(ROOT), config.site_dir, config.use_directory_urls)


def _view(uri: str, config: MkDocsConfig) -> File:
    """A page with a file's text, or with the names of a folder's files."""
    if (path := ROOT / uri).is_dir():
        inside = (own for own in sorted(path.rglob("[!.]*")) if own.is_file())
        text = "\n".join(own.relative_to(path).as_posix() for own in inside)
    else:
        text = path.read_text("utf-8")
    language = {".py": "python", ".cff": "yaml", ".yaml": "yaml"}.get(path.suffix, "text")
    content = f"{UNSEARCHED}# `{uri}`\n\n`````{language}\n{text}\n`````\n"
    return _generated(f"{uri}.md", config, content=content)


def _reference(name: str) -> str:
    """A page with the docstrings of a module's public names, or of a class."""
    if name == "mibench.Results":
        options = "show_if_no_docstring: true, merge_init_into_class: false"
        return f"::: {name}\n    options: {{{options}}}\n"
    with_pages = {"Results", "datasets", "estimators", "paradigms", "stats"}
    members = sorted(set(import_module(name).__all__) - with_pages, key=str.lower)
    return f"::: {name}\n    options: {{members: {members}}}\n"


def _with_links(section: re.Match[str]) -> str:
    """Link the names in the first column of a section's tables."""

    def linked(cell: re.Match[str]) -> str:
        return re.sub(r"`(\w+)`", rf"[`\1`][{section[1]}.\1]", cell[0])

    text = re.sub(r"(?m)^\| `.*? \|", linked, section[0])
    return f"{text}\n[The reference of `{section[1]}`][{section[1]}]\n\n"
