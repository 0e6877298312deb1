"""A hook of MkDocs: the site's navigation is the table of contents in index.md."""

import re
from pathlib import Path


def on_config(config):
    _, *sections = Path(config.docs_dir, "index.md").read_text().split("\n## ")
    pages = [{own.partition("\n")[0]: re.findall(r"^- .*?\((\S+\.md)\)", own, re.M)} for own in sections]
    config.nav = [{"Home": "index.md"}, *pages]
