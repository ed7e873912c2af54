"""What MkDocs needs to make a site of pages that are written for GitHub and for the app's help."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent


def sections() -> dict[str, dict[str, str]]:
    """The pages that index.md lists under each of its headings, with the names that it gives them."""
    parts = re.split(r"^## (.*)", (DOCS / "index.md").read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {
        title: {
            page: name for name, page in re.findall(r"^- \[([^]]*)\]\(([^)#]+\.md)\)", text, re.MULTILINE)
        }
        for title, text in zip(parts[1::2], parts[2::2], strict=True)
    }


def on_config(config: MkDocsConfig) -> None:
    config.nav = [
        {title: [{name: page} for page, name in pages.items()]} for title, pages in sections().items()
    ]
    config.mdx_configs.setdefault("toc", {})["slugify"] = _anchor_as_on_github


def _anchor_as_on_github(heading: str, separator: str) -> str:
    return re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", separator)


def on_files(files: Files, config: MkDocsConfig) -> None:
    for picture in sorted((DOCS.parent / "resources" / "screenshots").rglob("*.png")):
        name = picture.relative_to(DOCS.parent).as_posix()
        files.append(File(name, str(DOCS.parent), config.site_dir, config.use_directory_urls))


def on_post_build(config: MkDocsConfig) -> None:
    """MkDocs' search fetches its index, which a browser refuses to a page that was opened from a folder."""
    folder = Path(config.site_dir, "search")
    index, script = (
        path.read_text("utf-8") for path in (folder / "search_index.json", DOCS / "site_search.js")
    )
    (folder / "main.js").write_text(f"const sections = {index}.docs;\n{script}", "utf-8")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def without_target(link: re.Match[str]) -> str:
        """The site cannot link to the repository's other files."""
        target = ((DOCS / page.file.src_uri).parent / link[2]).resolve()
        return link[0] if target.is_relative_to(DOCS) else link[1]

    markdown = markdown.replace("../resources/screenshots/", "resources/screenshots/")
    markdown = re.sub(r"\[([^]]*)\]\((\.\./[^)]*)\)", without_target, markdown)
    # GitHub needs the bars of code in a table escaped, and Python-Markdown would show the backslashes.
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace("\\|", "|"), markdown)
