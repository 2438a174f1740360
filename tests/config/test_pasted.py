"""A configuration that has been through a mail or a word processor."""

import pytest

from orecut.config.reading import read_toml
from support.files import write


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a\xa0=\u202f2600", 2600),
        ("\u200ba = –0.5  # it’s “low”", -0.5),
        ('a = { b = “g/t”, c = „x“, d = “y", e = "z” }', {"b": "g/t", "c": "x", "d": "y", "e": "z"}),
        ("a = \u2018c:\\new’", "c:\\new"),
        ('a\xa0= ["O’Neil “A” pit", "1–2\xa0m"]', ["O’Neil “A” pit", "1–2\xa0m"]),
        ("```toml\n> > a = 1\n>\n```", 1),
        (r'a.path = "\\nas\mine\new.csv"', {"path": "//nas/mine/new.csv"}),
        (r'a.path = "\\\\nas\\mine\\new.csv"', {"path": "//nas/mine/new.csv"}),
        ("a.path = “data\\new.csv”", {"path": "data/new.csv"}),
    ],
)
def test_it_is_read_and_text_in_quotes_is_kept(tmp_path, text, value):
    assert read_toml(write(tmp_path, text)) == {"a": value}
