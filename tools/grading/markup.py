"""A notebook's text, maths and outputs as HTML that can run nothing and load nothing.

Everything passes through ``clean``, which keeps only what is listed here. The pages also forbid
scripts and requests by a content security policy, in case something should slip through.
"""

import base64
import html
import re
from xml.etree import ElementTree

import nh3
from defusedxml.ElementTree import fromstring
from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

TEXT_TAGS = """b blockquote br caption code dd del dl dt em h4 hr i img ins kbd li mark ol p pre s
    samp small strong sub sup table tbody td tfoot th thead tr u ul"""
MATH_TAGS = """math menclose merror mfrac mi mn mo mover mpadded mphantom mroot mrow mspace msqrt
    mstyle msub msubsup msup mtable mtd mtext mtr munder munderover"""
MATH_ATTRIBUTES = """accent columnalign display displaystyle fence form largeop linethickness lspace
    mathvariant maxsize minsize movablelimits rspace scriptlevel stretchy width"""
ATTRIBUTES = {tag: set(MATH_ATTRIBUTES.split()) for tag in MATH_TAGS.split()} | {
    "img": {"src", "alt"},
    "ol": {"start"},
    "td": {"colspan", "rowspan"},
    "th": {"colspan", "rowspan"},
}
SVG_TAGS = """svg circle clipPath defs ellipse g image line linearGradient marker path pattern
    polygon polyline radialGradient rect stop symbol text tspan use"""
PICTURES = ["image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml"]
EMBEDDED = re.compile(r"data:(image/[\w+]+);base64,([\w+/=\s]*)", re.A)
LONGEST_TEXT, LONGEST_OUTPUT, LARGEST_PICTURE = 50_000, 6_000, 8_000_000  # in characters
CUT = "\n… (cut here: open the notebook for the rest)"


def drawing_only(svg: bytes) -> bytes:
    """An SVG picture without scripts, links, style sheets or references to other files."""
    root = fromstring(svg)
    tags = {f"{{http://www.w3.org/2000/svg}}{tag}" for tag in SVG_TAGS.split()}
    if root.tag not in tags:
        raise ValueError("not SVG")
    for element in root.iter():
        element[:] = [child for child in element if child.tag in tags]
        for name, value in list(element.attrib.items()):
            local = name.rpartition("}")[2].lower()
            own = value.startswith(("#", "data:image/png;base64,"))
            leads_out = re.search(r"\\|//|(url|image-set)\((?!#)", value, re.I)
            if local.startswith("on") or (not own if local == "href" else leads_out):
                del element.attrib[name]
    return ElementTree.tostring(root)


def picture_source(address: str) -> str | None:
    """An address that holds its own picture, made safe; otherwise nothing."""
    found = EMBEDDED.fullmatch(address)
    if not found or found[1] not in PICTURES or len(address) > LARGEST_PICTURE:
        return None
    try:
        content = base64.b64decode(found[2])
        if found[1] == "image/svg+xml":
            content = drawing_only(content)
    except (ValueError, SyntaxError, RecursionError):
        return None
    return f"data:{found[1]};base64,{base64.b64encode(content).decode()}"


def clean(markup: str) -> str:
    def keep(tag: str, attribute: str, value: str) -> str | None:
        return picture_source(value) if attribute == "src" else value

    # A student's headings must not pass for the page's own.
    markup = re.sub(r"(</?h)[1-6]\b", r"\g<1>4", markup.encode("utf-8", "replace").decode())
    cleaned = nh3.clean(
        markup,
        tags={*TEXT_TAGS.split(), *MATH_TAGS.split()},
        attributes=ATTRIBUTES,
        attribute_filter=keep,
        url_schemes={"data"},
    )
    lost = "<mark>[a picture that is not stored in the notebook, or cannot be shown]</mark>"
    return re.sub(r'<img(?: alt="[^"]*")?>', lost, cleaned)


def maths(latex: str, options: dict) -> str:
    """MathML, which browsers draw with no script. What cannot be converted is shown as typed."""
    display = "block" if options.get("display_mode", True) else "inline"
    aligned = re.sub(r"(\\(?:begin|end))\{(?:aligned|align|eqnarray\*?)\}", r"\1{align*}", latex)
    bare = re.sub(r"\\(?:begin|end)\{equation\*?\}", "", aligned)
    try:
        if len(latex) > 5000 or re.search(r"\\(def|(re)?new[a-z]+|Declare\w+)\b", latex):
            raise ValueError("macros can expand without end")
        root = convert_to_element(bare, display=display)
        for element in root.iter():  # the converter writes its symbols as character references
            element.text = element.text and html.unescape(element.text)
        return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)
    except Exception:  # the converter has a dozen kinds
        return f"<code>{html.escape(latex)}</code>"


def parser(**options: bool) -> MarkdownIt:
    return (
        MarkdownIt("commonmark", options)
        .enable(["table", "strikethrough"])
        .disable(["link", "autolink"])  # an address stays in sight, as text
        .use(dollarmath_plugin, renderer=maths, double_inline=True, allow_labels=False)
        .use(amsmath_plugin, renderer=lambda latex: maths(latex, {}))
    )


MARKDOWN = parser()
COMMENTS = parser(html=False, breaks=True).disable("emphasis")  # a marker writes D* and a<b


def comment(text: str) -> str:
    return clean(COMMENTS.render(text))


def joined(text: str | list[str]) -> str:
    return "".join(text)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + CUT


def embedded(bundle: dict) -> str | None:
    """The address of the picture among some alternative forms of an output."""
    for kind in PICTURES:
        if kind in bundle:
            content = joined(bundle[kind])
            if kind == "image/svg+xml" and "<" in content:
                content = base64.b64encode(content.encode("utf-8", "replace")).decode()
            return f"data:{kind};base64,{''.join(content.split())}"
    return None


def prose(source: str, attachments: dict | None = None) -> str:
    """Markdown with maths, and with the pictures that were pasted into its cell."""
    pictures = {}
    for name, bundle in (attachments or {}).items():
        pictures[MARKDOWN.normalizeLink(f"attachment:{name}")] = embedded(bundle) or ""

    def set_aside(found: re.Match) -> str:  # so that a picture does not count as long text
        pictures[f"attachment:inline-{len(pictures)}"] = found[0]
        return f"attachment:inline-{len(pictures) - 1}"

    source = re.sub(r"data:image/[\w+]+;base64,[\w+/=]+", set_aside, source)
    markup = MARKDOWN.render(shortened(source, LONGEST_TEXT))
    markup = re.sub(
        r'(?<=src=")attachment:[^"]*',
        lambda found: html.escape(pictures.get(html.unescape(found[0]), "")),
        markup,
        count=20,
    )
    return clean(markup)


def plain(text: str, length: int = LONGEST_TEXT) -> str:
    text = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)  # a terminal's colours
    return clean(f"<pre>{html.escape(shortened(text, length))}</pre>")


def output(stored: dict) -> str:
    """One output of a code cell, in the richest of its forms that is safe."""
    if stored["output_type"] == "stream":
        return plain(joined(stored["text"]), LONGEST_OUTPUT)
    if stored["output_type"] == "error":
        return plain(f"{stored['ename']}: {stored['evalue']}", LONGEST_OUTPUT)
    data = stored["data"]
    if address := embedded(data):
        return clean(f'<img src="{html.escape(address)}" alt="A figure from the notebook">')
    for kind in ("text/latex", "text/markdown"):
        if kind in data:
            return prose(joined(data[kind]))
    markup = joined(data.get("text/html", ""))
    if markup and len(markup) <= LARGEST_PICTURE:
        table = clean(markup)
        if "<img" in table or (re.sub(r"<[^>]*>|\s", "", table) and len(table) <= LONGEST_TEXT):
            return table
    text = joined(data.get("text/plain", "[an output that needs a script: open the notebook]"))
    return plain(text, LONGEST_OUTPUT)
