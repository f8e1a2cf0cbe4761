"""What MkDocs calls as it builds the site. It adds the built pages, links names to them, and typesets formulas."""

import re

import inventory
from built_pages import built_pages
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, text in built_pages().items():
        files.append(File.generated(config, name, content=text))
    return files


def _linked(found: re.Match[str]) -> str:
    """A name in backticks, as a link if the API reference has it."""
    anchor = inventory.anchors().get(re.sub(r"^se\.", "symentropy.", found[1]))
    return f"[{found[0]}][{anchor}]" if anchor else found[0]


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri.startswith("api/"):
        return markdown
    # Browsers draw MathML themselves, so the site needs no script and no font for its formulas.
    markdown = re.sub(
        r"^\$\$\n(.*?)\n\$\$$",
        lambda found: f'<div class="formula">{convert(found[1], display="block")}</div>',
        markdown.replace("](../README.md", "](readme.md"),
        flags=re.MULTILINE | re.DOTALL,
    )
    return re.sub(r"(?<!\[)`((?:se|symentropy)\.[\w.]+)`", _linked, markdown)
