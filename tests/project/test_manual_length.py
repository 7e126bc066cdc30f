"""The manual stays short enough to read."""

from support.pages import PAGES


def test_the_manual_has_at_most_20000_words():
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in PAGES}
    assert sum(words.values()) <= 20_000, words
