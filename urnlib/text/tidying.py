"""Repairs for text from PDFs and forums."""

from collections import Counter

import regex

_PATH = r"""(?:-\r?\n(?=\S*[/=])|[^\s<>"“”()\[\]—–…，。\p{Han}\p{Hiragana}\p{Katakana}]|\(\w*\))"""
_ADDRESS = regex.compile(
    rf"""(?:(?:https?|s?ftp|file)://|\bwww\.(?=\w)|\bmailto:|\bdoi:\ ?10\.){_PATH}++
    | (?<![\w.+-])[\w.+-]++@[\w-]++(?:\.[\w-]++)++
    | (?<![a-z0-9-]|[a-z0-9]\.)(?:[a-z0-9-]++\.)++
        (?-i:[a-z]{{2,3}}/{_PATH}*+|(?:com|org|net|edu|gov|(?<=\.(?:co|ac|org|gov)\.)[a-z]{{2}})\b)
    """,
    regex.IGNORECASE | regex.VERBOSE,
)
_LETTERS = r"[\p{L}\p{M}]++"
_BROKEN = regex.compile(
    rf"(?<![\p{{L}}\p{{M}}])({_LETTERS})[-‐¬]([ \t]*+(?:\r\n?|\n)(?:\s*\f)?[ \t]*+| )"
    rf"(?=({_LETTERS}))"
)
_SPELLING = regex.compile(rf"(?<![\p{{L}}\p{{M}}])(?=(({_LETTERS})(?:[-‐]{_LETTERS})?))")

# In lower-case text. After any other word, 's is taken for a possessive.
CONTRACTION = (
    r"(?:\p{L}+(?:n't|'(?:ll|re|ve|d|m))(?:'ve)?"
    r"|(?:it|s?he|that|t?here|what|who|where|when|why|how|let)'s"
    r"|o'clock|ma'am|y'all|n?e'er|o'er)(?![\p{L}\p{M}])"
)


def drop_addresses(text: str) -> str:
    """Blank out web and e-mail addresses."""
    return _ADDRESS.sub(" ", text)


def join_broken_words(text: str) -> str:
    """Join words that a hyphen breaks, judging by how the rest of the text spells them."""
    if not _BROKEN.search(text):
        return text
    seen: Counter[str] = Counter()
    for match in _SPELLING.finditer(text.lower().replace("‐", "-")):
        seen.update(set(match.groups()))

    def mend(match: regex.Match[str]) -> str:
        head, gap, tail = match.groups()
        joined, hyphened = seen[f"{head}{tail}".lower()], seen[f"{head}-{tail}".lower()]
        if joined or hyphened:
            broken = joined >= hyphened
        else:
            # Neither "Anglo-Saxon" nor "pre- and post-war" is one word.
            same_case = tail.islower() or (head + tail).isupper()
            broken = gap != " " and same_case and tail not in {"and", "or", "und", "oder"}
        return head if broken else match[0]

    return _BROKEN.sub(mend, text)
