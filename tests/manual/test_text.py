"""Quick checks of the manual's text: no example escapes the runner, and every link leads somewhere."""

import re
import tomllib

import pytest
import yaml

from tests.manual.runner import COMMENT, DATA_LANGUAGES, EXCUSES, FENCE, PAGES, ROOT, blocks

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
CODE = re.compile(r"^(\$ |>>> |\S*\bbisper(-\w+)? |make |python3? |pip |import |from \S+ import )", re.MULTILINE)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        anchor = re.sub(r"[^\w\- ]", "", re.sub(r"\]\(.*?\)", "", heading).lower()).replace(" ", "-")
        repeats = sum(bool(re.fullmatch(rf"{anchor}(-\d+)?", other)) for other in found) if anchor in found else 0
        found.append(f"{anchor}-{repeats}" if repeats else anchor)
    return found


@every_page
def test_no_example_escapes_the_runner(page):
    assert not re.search(r"```|~~~|<pre|\n\n {4,}[^ \n<-]", prose(page)), "Put examples in plain ``` fences."
    for block in blocks(page):
        if block.role in ("data", "output"):
            assert block.language in DATA_LANGUAGES, f"{block.place}: mark it sh, python or one of {DATA_LANGUAGES}."
        if block.role == "data":
            assert not CODE.search(block.text), f"{block.place} looks like code, so mark it sh or python."
        assert all(comment in EXCUSES or comment.startswith("small:") for comment in block.comments), block.place
        block.at_small_size()


@every_page
def test_every_comment_for_the_runner_stands_before_a_block(page):
    written = [comment for comment in COMMENT.findall(prose(page)) if comment.startswith(("not run", "small"))]
    assert written == [comment for block in blocks(page) for comment in block.comments]


@every_page
def test_links_and_anchors_resolve(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")([^)"\s]+)', re.sub(r"`[^`\n]*`", "", prose(page))):
        if not re.match(r"https?://", link):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


def test_every_shipped_method_is_described():
    page = (ROOT / "docs" / "baselines.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\*\*`(\w+)`\*\*", page)) == {path.stem for path in ROOT.glob("conf/algorithm/*.yaml")}


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == project["version"]
