import re
import shutil

import pytest
from support import ROOT

from mktdsl.editor.pages import template_pages


def test_each_template_has_a_page_with_its_inputs_equations_and_inherited_data():
    pages = template_pages()
    public = {f"{path.stem}.md" for path in (ROOT / "stdlib").glob("[a-z]*.mkt")}
    assert set(pages) == public | {"index.md"}
    assert set(re.findall(r"\]\((\w+\.md)\)", pages["index.md"])) == public
    assert "| `segment` | MW | `60 MW` |" in pages["piecewise_losses.md"]
    assert "| param | `line.loss_share` | `1` |" in pages["piecewise_losses.md"]
    assert re.search(r"`exchange`: A zone's net position.*\n\n\$\$\n(.+\n)*?.*\\sum", pages["ntc.md"])


def test_the_navigation_holds_every_page_and_no_other(tmp_path):
    pytest.importorskip("material")
    from mkdocs.config import load_config
    from mkdocs.structure.files import get_files, set_exclusions

    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    shutil.copytree(ROOT / "docs" / "site", tmp_path / "docs" / "site")
    (tmp_path / "stdlib").mkdir()
    (tmp_path / "docs" / "messages").mkdir()
    for name in ("index.md", "tutorial.md", "unlisted.md", "messages/new.md"):
        (tmp_path / "docs" / name).write_text("# A page\n")
    config = load_config(str(tmp_path / "mkdocs.yml"))
    files = config.plugins.on_files(get_files(config), config=config)
    set_exclusions(files, config)
    assert files.get_file_from_path("templates/ntc.md").inclusion.is_included()
    home, start, templates, *rest = config.nav
    assert (home, start) == ("index.md", {"Start": ["tutorial.md"]})
    assert templates["Templates"][0] == "templates/index.md"
    assert "templates/ntc.md" in templates["Templates"]
    assert rest == [{"Messages": ["messages/new.md"]}, {"More": ["unlisted.md"]}]
