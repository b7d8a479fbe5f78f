"""MkDocs hooks: the README is the site's first page, and no link leads out of the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = Path(config.docs_dir).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A link to another file of the checkout becomes its path."""
    return re.sub(r"\[([^][]+)\]\(\.\./([^)]+)\)", r"\1 (`\2`)", markdown)
