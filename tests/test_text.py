import unicodedata

import pytest

from urnlib.text import folders as module
from urnlib.text import interleave, read_folders, read_words, strip_boilerplate, words

BODY = "THE TALE\n\nThe noise was\nproduced by a horse.\n\n*****\n\nEnd of the tale."
START = "Title: Tale\n\n*** START OF THIS PROJECT GUTENBERG EBOOK TALE ***\n\n"
END = "\n\n*** END OF THIS PROJECT GUTENBERG EBOOK TALE ***\nLicence"
SMALL_PRINT = "*END*THE SMALL PRINT! FOR PUBLIC DOMAIN ETEXTS*Ver.04.29.93*END*\n\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "head, tail",
    [
        (START, END),
        (START.replace("*** S", "***S"), END.replace("*** E", "***E")),
        (START.replace("TALE", "A LONG\nTITLE"), END),
        (START + "Produced by A. Volunteer and\nfriends\n\n\n", END),
        (START + "E-text prepared by A\n\nNote: Project Gutenberg also has\n  a copy\n\n", END),
        (START, "\n\nEnd of Project Gutenberg's Tale, by\nAn Author" + END),
        (START, "\n\nEnd of the Project Gutenberg EBook of Tale" + END),
        ("Legal\n" + SMALL_PRINT, "\n\nEnd of this Project Gutenberg Etext of Tale."),
        ("Legal\n" + SMALL_PRINT, ""),
        (START, END + "\n" + SMALL_PRINT),
        (SMALL_PRINT + START, END),
        ("", END),
    ],
)
def test_boilerplate_goes_and_the_book_stays(head, tail, newline):
    assert strip_boilerplate((head + BODY + tail).replace("\n", newline)) == BODY


def test_joined_books_are_all_kept():
    assert strip_boilerplate(f"{START}One{END}\n{START}Two{END}") == "One\n\nTwo"


def test_ordinary_text_is_untouched():
    text = " Produced by me.\r\n\r\nI like Project Gutenberg.\r\n*** START OF PART 2 ***\r\n"
    assert strip_boilerplate(text) == text


def test_the_default_is_porters_original_algorithm():
    # The revised English stemmer gives "generous" and "die" for the last two.
    text = "Caresses, ponies; 1984 of _relational_ well-hopping generously DYING"
    assert words(text) == ["caress", "poni", "relat", "well", "hop", "gener", "dy"]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("King's king’s kingʼs l’homme", "king king king homme"),
        (
            "won\xadder won\xad\nder ﬁsh ＡＢＣ one\u200btwo Acme™",
            "wonder wonder fish abc one two acme",
        ),
        ("नमस्ते दुनिया।", "नमस्ते दुनिया"),
        ("كَتَبَ الولـــد", "كَتَبَ الولد"),
        ("שָׁלוֹם עולם", "שָׁלוֹם עולם"),
        ("می\u200cخواهم", "میخواهم"),
        ("ΚΌΣΜΟΣ κόσμος İstanbul Tiếng", "κόσμος κόσμος istanbul tiếng"),
        ("\x1b[32mgreen\x1b[0m", "green"),
        ("м'ясо м’ясо", "мясо мясо"),
        ("나는 물 좋아해요", "나는 물 좋아해요"),
        ("🐎 123 ٣٤٥ ½ ___", ""),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_scripts(text, expected, form):
    found = words(unicodedata.normalize(form, text), language=None)
    assert found == unicodedata.normalize("NFC", expected).split()


@pytest.mark.parametrize(
    "text, expected",
    [
        ("我爱北京。好 Python书", "我爱 爱北 北京 好 python 书"),
        ("コーヒーを", "コー ーヒ ヒー ーを"),
        ("สวัสดี", "สวั วัส สดี"),
    ],
)
def test_unspaced_scripts_give_pairs_and_say_so(text, expected):
    with pytest.warns(UserWarning, match="pairs of characters"):
        assert words(text) == expected.split()


@pytest.mark.parametrize(
    "language, text",
    [
        ("german", "Straße STRASSE Straßen"),
        ("turkish", "IŞIK ışık ışıklar"),
        ("Russian", "КНИГА книги книгами"),
        ("greek", "ΚΟΣΜΟΣ κόσμος κόσμου"),
    ],
)
def test_forms_of_a_word_share_a_stem(language, text):
    first, *others = words(text, language=language)
    assert others == [first, first]


def test_options():
    assert words("a s ox", min_length=1) == ["a", "s", "ox"]
    with pytest.raises(ValueError, match="'elvish'.*french.*None"):
        words("", language="elvish")
    with pytest.raises(ValueError, match="min_length"):
        words("", min_length=0)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_read_words(tmp_path, codec):
    (tmp_path / "a.txt").write_bytes(f"{START}Naïve riders{END}".encode(codec))
    assert read_words(tmp_path / "a.txt") == ["naïv", "rider"]


def write(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content)


def test_folders_are_read_in_natural_order(tmp_path, monkeypatch, capsys):
    files = {"10.txt": "ten", "2.txt": "two", "3/x": "three", "B.md": "bee", "a.txt": "ant"}
    write(tmp_path / "west", files | {".hidden": "\0", ".git/x": "git", "Thumbs.db": "\0"})
    write(tmp_path / "east", {"1.txt": "sun"})
    monkeypatch.chdir(tmp_path / "west")
    found = read_folders([".", "../east/"], progress=True)
    assert list(found.items()) == [("west", "two three ten ant bee".split()), ("east", ["sun"])]
    assert "Reading" in capsys.readouterr().err


@pytest.mark.parametrize(
    "files, folders, message",
    [
        ({"a/1.txt": "one", "a/2.pdf": "%PDF-1.4"}, ["a"], "2.pdf is not plain text"),
        ({"a/1.html": "<div>one</div>"}, ["a"], "1.html is not plain text"),
        ({"a/.hidden": "one"}, ["a"], "has no files"),
        ({"a/x/1": "one", "b/x/1": "two"}, ["a/x", "b/x"], "two folders are named 'x'"),
    ],
)
def test_bad_folders_are_refused(tmp_path, files, folders, message):
    write(tmp_path, files)
    with pytest.raises(ValueError, match=message):
        read_folders([tmp_path / folder for folder in folders])


def test_files_and_folders_without_words_are_reported(tmp_path):
    write(tmp_path, {"a/1.txt": "12 34"})
    with pytest.warns(UserWarning, match="1.txt"), pytest.raises(ValueError, match="'a' has no w"):
        read_folders([tmp_path / "a"])


def test_a_link_in_a_circle_is_refused(tmp_path):
    (tmp_path / "again").symlink_to(tmp_path)
    with pytest.raises(ValueError, match="links to a folder that contains it"):
        read_folders([tmp_path])


def test_interleaved_streams_keep_their_order_and_advance_together():
    streams = {"z": [f"w{i}" for i in range(70)], "a": ["w3", "NA"] * 10, "m": ["x"] * 10}
    history = interleave(streams)
    assert history.names.tolist() == ["z", "a", "m"] and not history.simultaneous
    for h, stream in enumerate(streams.values()):
        own = history.urns == h
        assert history.labels[history.items[own]].tolist() == stream
        assert own.reshape(10, 10).sum(axis=1).tolist() == [len(stream) // 10] * 10


def test_too_much_text_is_refused_unread(tmp_path, monkeypatch):
    (tmp_path / "binary.txt").write_bytes(bytes(101))
    monkeypatch.setattr(module, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="101 bytes, and the limit is 100"):
        read_folders([tmp_path])
