"""MkDocs hooks, so that the same pages read well in the repository and on the site."""

import re
from pathlib import Path

from mkdocs.structure.files import File

README = Path(__file__).parents[1] / "README.md"


def on_files(files, config):
    """The README is the first page."""
    text = re.sub(r"\]\((?!docs/|https?:|#)", "](../", README.read_text(encoding="utf-8")).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, **_):
    """The site has no source files, so a link to one becomes its path."""
    markdown = markdown.replace("](../README.md", "](index.md")

    def as_path(link):
        return f"`{link[2]}`" if link[1].strip("`") in link[2] else f"{link[1]} (`{link[2]}`)"

    return re.sub(r"\[([^\]]+)\]\(\.\./([^)#]*)[^)]*\)", as_path, markdown)
