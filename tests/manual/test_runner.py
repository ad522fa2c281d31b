"""The runner keeps its conventions, and notices a page that is wrong."""

import pytest

from tests.manual.runner import Reader, matches


def follow(text, folder):
    (folder / "page.md").write_text(text.replace("~~~", "```"))
    return Reader(folder / "start").follow(folder / "page.md")


def test_files_the_terminal_and_the_namespace_last_for_the_page(tmp_path):
    page = (
        "~~~sh\nmkdir inner\ncd inner\nexport WORD=kept\n~~~\n\n"
        "Save this as\n`data/a.txt`:\n\n<!-- small: 1000 => 2 -->\n~~~text\n1000\n~~~\n\n"
        "~~~sh\necho $WORD\ncat data/a.txt\n~~~\n\nIt prints:\n\n~~~text\nkept 2\n~~~\n\n"
        "<!-- not run: download -->\n~~~sh\nfalse\n~~~\n\n"
        "~~~python\nimport pathlib\n~~~\n\n~~~python\nread = pathlib.Path('data/a.txt').read_text()\n~~~\n"
    )
    assert follow(page, tmp_path).names["read"] == "2\n"


@pytest.mark.parametrize(
    "page",
    [
        "~~~sh\nfalse\ntrue\n~~~\n",
        "<!-- not run: slow -->\n~~~sh\nfalse\n~~~\n",
        "<!-- small: absent => 1 -->\n~~~sh\ntrue\n~~~\n",
        "~~~python\nprint(1)\n~~~\n\nIt prints:\n\n~~~text\n2\n~~~\n",
    ],
)
def test_a_wrong_page_fails(page, tmp_path):
    with pytest.raises(AssertionError, match=r"page\.md:\d"):
        follow(page, tmp_path)


def test_make_gets_the_small_arguments_and_installs_nothing(tmp_path):
    page = (
        "<!-- small: queries=2 -->\n~~~sh\nmake -n experiment1 ARGS='seed=1'  # a comment\n~~~\n\n"
        "It prints:\n\n~~~text\n.venv/bin/bisper-run experiment=experiment1 seed=1 queries=2\n~~~\n"
    )
    follow(page, tmp_path)


@pytest.mark.parametrize(
    ("shown", "printed", "agree"),
    [
        ("a,1.6666666666666665,2e-15", "a,1.666666666666667,3.1e-14\n", True),
        ("a,1.667", "a,1.666666666666667", False),
        ("first ... 3 ...", "first 1 2 3", True),
        ("first ... 4", "first 1 2 3", False),
        ("first", "first second", False),
        ("other ...", "first", False),
    ],
)
def test_output_is_compared_up_to_rounding(shown, printed, agree):
    assert matches(shown, printed) == agree
