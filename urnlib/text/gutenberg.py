"""Project Gutenberg's boilerplate, and its removal."""

import re

_START = re.compile(
    r"^ ?\*{3} ?START OF TH(?:E|IS) (?:COPYRIGHTED )?PROJECT GUTENBERG(?:[^*]{0,300}\*{3}|.*)"
    r"|^ ?\*END\*? ?THE SMALL PRINT.*",
    re.I | re.M,
)
_END = re.compile(
    r"^ ?(?:\*{3} ?END OF TH(?:E|IS) (?:COPYRIGHTED )?PROJECT GUTENBERG"
    r"|End of (?:the |this )?Project Gutenberg(?:['’]s|,? E-?(?:book|text)))",
    re.I | re.M,
)
# The volunteers' credits and notes: whole paragraphs straight after the start marker.
_CREDITS = re.compile(
    r"(?:\s*(?:Produced by|(?:This )?E-?(?:text|book) (?:was )?(?:prepared|produced) by"
    r"|Transcribed from|Note: (?:Project Gutenberg|Images of the original))"
    r".*(?:\n.*\S.*){0,7}\n(?=[ \t]*\n))*",
    re.I,
)


def strip_boilerplate(text: str) -> str:
    """Remove Project Gutenberg's header, credits and licence; return other text as it is.

    >>> strip_boilerplate("Legal\\n*** START OF THE PROJECT GUTENBERG EBOOK X ***\\nOnce...")
    'Once...'
    """
    rest, books = re.sub(r"\r\n?", "\n", text), []
    # Several books may be joined in one file, and some old files have the small print last.
    for i, part in enumerate(parts := _START.split(rest)):
        end = _END.search(part)
        # A few lines between the small print and a start marker are still the header.
        if end or (i and (i == len(parts) - 1 or len(part) > 5000)):
            credits = _CREDITS.match(part) if i else None
            books.append(part[credits.end() if credits else 0 : end.start() if end else None])
    if len(parts) == 1 and not books:
        return text
    return "\n\n".join(book.strip() for book in books).strip()
