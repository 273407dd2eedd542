"""The book in print: its structure. book_print.sty has its look, and tools/pdf.py makes it."""

import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape
from sphinx_exercise.nodes import is_exercise_node, solution_node

from book_site import WIDGET, code_cells, part
from print_outputs import columns_of_text, on_paper, picture, still, tables

FONTS = r"""
\defaultfontfeatures[FreeSerif,FreeSans]{Extension=.otf,UprightFont=*,BoldFont=*Bold}
\setmainfont{FreeSerif}[ItalicFont=*Italic,BoldItalicFont=*BoldItalic]
\setsansfont{FreeSans}[ItalicFont=*Oblique,BoldItalicFont=*BoldOblique]
\setmonofont{DejaVuSansMono}[Path=./,Extension=.ttf,Scale=0.8,UprightFont=*,BoldFont=*-Bold,
  ItalicFont=*-Oblique,BoldItalicFont=*-BoldOblique]
"""
LOOK = [
    "hmargin=28mm", "vmargin=26mm", "TitleColor={HTML}{005A8D}", "InnerLinkColor={HTML}{005A8D}",
    "OuterLinkColor={HTML}{005A8D}", "VerbatimColor={gray}{0.955}", "pre_border-width=0pt",
    "verbatimforcewraps=true", "verbatimmaxoverfull=0", "verbatimhintsturnover=false",
    "pre_border-radius=0pt",
]  # fmt: skip


def latex(text):
    return nodes.raw("", text, format="latex")


def heading(*content):
    return [nodes.inline("", "", latex("\n\n\\bookheading{"), *content, latex("}\n"))]


def replace(node, new):
    """Put new nodes in a node's place, as ``replace_self`` does but leaving its attributes."""
    node.parent.replace(node, new)


class PrintCells(SphinxPostTransform):
    """Leave out folded code, and typeset the outputs. A folded table is still printed."""

    default_priority = 100
    formats = ("latex",)

    def run(self):
        for cell in code_cells(self.document):
            source, output = part(cell, "source"), part(cell, "output")
            kept = [] if cell.get("hide_mode", "output") != "output" else list(source or [])
            for node in output or []:
                kept += self.printed(node)
            replace(cell, kept)

    def printed(self, node):
        if isinstance(node, nodes.image):
            return [latex(picture(Path(self.app.srcdir, node["uri"]), self.app.outdir))]
        if isinstance(node, nodes.literal_block):
            if "columns" in node["classes"]:
                return [latex(columns_of_text(node.astext()))]
            unshaded = latex("\n\\begingroup\\sphinxsetup{VerbatimColor={gray}{1}}\n")
            return [unshaded, node, latex("\\endgroup\n")]
        if isinstance(node, nodes.raw) and node["format"] == "html":
            html = node.astext()
            return [latex(still(html, self.app.outdir) if WIDGET.match(html) else tables(html))]
        return [node]


class PrintText(SphinxPostTransform):
    """Title the proofs, unfold the dropdowns, and fit formulas and tables to the line."""

    default_priority = 101
    formats = ("latex",)

    def run(self):
        for node in list(self.document.findall(nodes.Element)):
            if node.get("design_component") == "dropdown":
                self.unfold(node)
            elif isinstance(node, nodes.admonition) and "proof" in node["classes"]:
                self.title_proof(node)
            elif isinstance(node, nodes.math_block) and not node.get("nowrap"):
                self.fit_formula(node)
            elif isinstance(node, nodes.tgroup):
                self.share_width(node)
            elif isinstance(node, nodes.raw) and re.fullmatch(r"<br ?/?>", node.astext()):
                replace(node, latex("\\newline{}"))
            elif isinstance(node, addnodes.download_reference):
                replace(node, nodes.emphasis(text=node.astext()))
        for text in list(self.document.findall(nodes.Text)):
            if isinstance(text.parent, nodes.paragraph):
                replace(text, nodes.Text(on_paper(text)))

    def unfold(self, dropdown):
        title = dropdown.pop(0).children if dropdown["has_title"] else []
        body = dropdown.children
        replace(dropdown, [*heading(*title), *body, latex("\n\\bookend\n")])

    def title_proof(self, proof):
        first, last = proof[0], proof[-1]
        if isinstance(first, nodes.paragraph) and isinstance(first[0], nodes.Text):
            title = nodes.strong("", "", nodes.emphasis(text="Proof."))
            first[:1] = [title, nodes.Text(first[0].removeprefix("Proof."))]
        (last if isinstance(last, nodes.paragraph) else proof).append(latex("\\bookqed\n"))
        replace(proof, proof.children)

    def fit_formula(self, block):
        formula = re.sub(r"\n\s*\n", "\n", block.astext().strip())
        tags = "".join(re.findall(r"\\tag\*?\{[^}]*\}", formula))
        formula = formula.replace(tags, "")
        rows = "aligned" if "&" in formula else "gathered"
        room = "4em" if tags or block.get("label") else "0pt"  # for the number
        fitted = f"\\bookmath{{{room}}}{{\\begin{{{rows}}}{{}}{formula}\n\\end{{{rows}}}}}{tags}"
        if block.get("label"):
            label = f"\\label{{equation:{block['docname']}:{block['label']}}}"
            display = latex(f"\n\\begin{{equation}}{fitted}{label}\\end{{equation}}")
        else:
            display = latex(f"\n\\begin{{equation*}}{fitted}\\end{{equation*}}")
        lead_in = block.previous_sibling()
        if isinstance(lead_in, nodes.paragraph):  # a new paragraph would add an empty line
            lead_in.append(display)
            block.parent.remove(block)
        else:
            replace(block, display)

    def share_width(self, table):
        """Give each column room for its longest word, and share the rest by amount of text."""
        rows = [[cell.astext() for cell in row] for row in table.findall(nodes.row)]
        widths = []
        for texts in zip(*rows):
            texts = [re.sub(r"\\[a-zA-Z]+", "x", text) for text in texts]
            longest = max(len(word) for word in ["x", *" ".join(texts).split()])
            widths.append(3 + min(longest, 24) + sum(map(len, texts)) / len(texts) / 2)
        columns = "".join(
            rf">{{\raggedright\arraybackslash}}\Y{{{width / sum(widths) - 0.001:.3f}}}"
            for width in widths
        )
        before = addnodes.tabular_col_spec(spec=columns)
        whole = table.parent
        whole["classes"].append("longtable")  # which may run over a page's end
        replace(
            whole, [latex("\n\\begingroup\\booktablestyle\n"), before, whole, latex("\\endgroup\n")]
        )


class PrintBook(SphinxPostTransform):
    """Make a chapter of each page, numbered as on the site, with the solutions at the back."""

    default_priority = 102
    formats = ("latex",)

    def run(self):
        pages = list(self.document.findall(addnodes.start_of_file))
        for page in pages:
            page.parent.remove(page)
        for wrapper in list(self.document.findall(nodes.compound)):
            if "toctree-wrapper" in wrapper["classes"]:
                wrapper.parent.remove(wrapper)
        welcome = self.document.next_node(nodes.section)
        book = nodes.section("", nodes.title(text=self.config.project))  # LaTeX takes this title
        replace(welcome, book)
        welcome[0][:] = [nodes.Text("Welcome")]
        book += [self.numbering(None), welcome]
        contents = self.env.get_doctree(self.config.root_doc).findall(addnodes.toctree)
        parts = {tree["includefiles"][0]: tree["caption"] for tree in contents}
        solutions = nodes.section("", nodes.title(text="Solutions to the exercises"))
        for page in pages:
            name = page["docname"]
            if name in parts:
                book += latex(f"\n\\clearpage\\bookpart{{{escape(parts[name])}}}\n")
            number = self.env.toc_secnumbers.get(name, {}).get("")
            book += [self.numbering(number), page]
            solutions += self.take_solutions(page, number)
        if len(solutions) > 1:
            book += [latex("\n\\clearpage\\bookpart{Solutions}\n"), self.numbering(None), solutions]

    def numbering(self, number):
        counter = f"\\setcounter{{chapter}}{{{number[0] - 1}}}" if number else ""
        return latex(
            f"\n\\clearpage\\setcounter{{secnumdepth}}{{{0 if number else -1}}}{counter}\n"
        )

    def take_solutions(self, page, number):
        """Remove a chapter's solutions, and point each exercise to the page of its own."""
        exercises = {node["label"]: node for node in page.findall(is_exercise_node)}
        taken = []
        for solution in list(page.findall(solution_node)):
            solution.parent.remove(solution)
            label = solution["target_label"]
            exercise = exercises[label]
            exercise += latex(
                f"\\par\\nobreak{{\\small\\itshape Solution on page "
                f"\\pageref{{solution:{label}}}.}}"
            )
            title = [node.deepcopy() for node in exercise[0]]
            back = latex(
                f"\\phantomsection\\label{{solution:{label}}}"
                f"\\textmd{{, page \\pageref{{exercise:{label}}}}}"
            )
            taken += [*heading(*title, back), *solution[1:]]
        if not taken:
            return []
        chapter = page.next_node(nodes.title).astext()
        title = nodes.title(text=f"{number[0]}. {chapter}" if number else chapter)
        body = addnodes.start_of_file("", *taken, docname=page["docname"])  # for their references
        return [nodes.section("", title, body)]


def configure(app, config):
    config.latex_elements = {
        "papersize": "a4paper",
        "pointsize": "11pt",
        "extraclassoptions": "openany",
        "babel": r"\usepackage[british]{babel}",
        "fontpkg": FONTS,
        "fncychap": "",
        "fvset": r"\fvset{fontsize=\small}",
        "sphinxsetup": ",".join(LOOK),
        "preamble": "\\usepackage{book_print}\n\\input{characters}",
        "makeindex": "",
        "printindex": "",
        "tableofcontents": r"\setcounter{tocdepth}{0}\sphinxtableofcontents",
    }
    config.latex_domain_indices = False
    config.latex_show_pagerefs = True  # paper has no links to follow
    config.latex_show_urls = "footnote"
    config.latex_table_style = ["booktabs"]
    config.nb_mime_priority_overrides = [("latex", "text/html", 25)]  # tables and widgets


def list_characters(app, error):
    """Let each unusual character in the book fall back on a font that has it."""
    if app.builder.format != "latex":
        return
    text = "".join(path.read_text(encoding="utf-8") for path in Path(app.outdir).glob("*.tex"))
    unusual = sorted(c for c in set(text) if ord(c) >= 0x250 and c not in "‘’“”–—…")
    lines = [f"\\bookfallback{{{c}}}{{{ord(c)}}}\n" for c in unusual]
    Path(app.outdir, "characters.tex").write_text("".join(lines), encoding="utf-8")


def setup(app):
    app.connect("config-inited", configure, priority=100)
    app.connect("build-finished", list_characters)
    for transform in (PrintCells, PrintText, PrintBook):
        app.add_post_transform(transform)
    return {"parallel_read_safe": True}
