"""How the site shows cells and their outputs, and the settings that follow from others."""

import os
import re

from docutils import nodes
from myst_nb.sphinx_ import HideCodeCellNode
from sphinx.transforms.post_transforms import SphinxPostTransform

os.environ["TQDM_DISABLE"] = "1"  # a progress bar on stderr would fail the build
WIDGET = re.compile(r'<div class="urn-(animation|explorer)\b')
# A line of 60 characters or more, whose sentence goes on in the next.
WRAPPED = re.compile(r"(?<=.{60})\n(  (?=\S)|(?=[a-z(]))")
OPENING = re.compile(r"[(“‘]+$")
CLOSING = re.compile(r"[.,;:?!)”’]*")


def code_cells(tree):
    return [n for n in tree.findall(nodes.container) if n.get("nb_element") == "cell_code"]


def part(cell, name):
    """A code cell's "source" or "output", or None."""
    return next((n for n in cell.children if n.get("nb_element") == f"cell_code_{name}"), None)


def mark_cells(app, doctree):
    """Fold the code of widgets, which repeats their captions, and mark text set in columns."""
    for cell in code_cells(doctree):
        if any(WIDGET.match(raw.astext()) for raw in cell.findall(nodes.raw)):
            cell["hide_mode"] = "input"
            cell["classes"].append("widget")
        if output := part(cell, "output"):
            for block in output.findall(nodes.literal_block):
                if len(re.findall(r"^.*(?:\S  +\S|\d *\]).*$", block.astext(), re.M)) > 1:
                    block["classes"].append("columns")


class FoldCells(SphinxPostTransform):
    """Put folded code after what it draws, and give a run of folded cells a single fold."""

    default_priority = 198  # just ahead of MyST-NB's own folding, which is left the other cases
    formats = ("html",)

    def run(self):
        for cell in code_cells(self.document):
            source, output = part(cell, "source"), part(cell, "output")
            if cell.get("hide_mode") == "all" and output:
                what = "table" if "<table" in output.astext() else "output"
                cell["prompt_show"], cell["prompt_hide"] = (f"Show the {what}", f"Hide the {what}")
            elif cell.get("hide_mode") in ("input", "all") and source:
                del cell["hide_mode"]
                cell.remove(source)
                fold = HideCodeCellNode(prompt_show="Show code", prompt_hide="Hide code")
                fold["classes"].append("plumbing")
                before = cell.previous_sibling()
                if before is not None and "silent" in before.get("classes", []):
                    fold.extend(before[-1].children)
                    cell.parent.remove(before)
                fold.append(source)
                cell.append(fold)
                if not output:
                    cell["classes"].append("silent")


class TitleFoldedProofs(SphinxPostTransform):
    """A proof of the class "dropdown" needs a title to click on, and sphinx-proof gives it none."""

    default_priority = 198
    formats = ("html",)

    def run(self):
        for proof in self.document.findall(nodes.admonition):
            if {"proof", "dropdown"} <= set(proof["classes"]):
                opening = proof.next_node(nodes.Text)
                opening.parent.replace(opening, nodes.Text(opening.removeprefix("Proof.")))
                proof.insert(0, nodes.title(text="Proof"))


class UnwrapPrintedProse(SphinxPostTransform):
    """Join the lines of sentences printed for a terminal, so that they wrap to fit any screen."""

    default_priority = 198
    formats = ("html",)

    def run(self):
        for block in self.document.findall(nodes.literal_block):
            printed = "stream" in block["classes"] and "columns" not in block["classes"]
            if printed and WRAPPED.search(block.astext()):
                block.rawsource = WRAPPED.sub(" ", block.astext())
                block[:] = [nodes.Text(block.rawsource)]
                block["classes"].append("prose")


class KeepPunctuation(SphinxPostTransform):
    """Tie a formula or code to the punctuation that touches it, where a browser would break."""

    default_priority = 198
    formats = ("html",)

    def run(self):
        for node in list(self.document.findall(lambda n: type(n) in (nodes.math, nodes.literal))):
            parent = node.parent
            at = parent.index(node)
            before = parent[at - 1] if at else None
            after = parent[at + 1] if at + 1 < len(parent) else None
            opening, closing = "", ""
            if isinstance(before, nodes.Text) and (found := OPENING.search(before)):
                opening = found[0]
                parent[at - 1] = nodes.Text(before.removesuffix(opening))
            if isinstance(after, nodes.Text):
                closing = CLOSING.match(after)[0]
                parent[at + 1] = nodes.Text(after.removeprefix(closing))
            if opening or closing:
                parent[at] = tied = nodes.inline(classes=["tied"])
                tied.extend([nodes.Text(opening), node, nodes.Text(closing)])


def launch_buttons(app, config):
    """Turn on the Binder, Colab and source buttons when the repository's URL is set."""
    options = config.html_theme_options
    hosted = bool(options.get("repository_url"))
    options["use_repository_button"] = hosted
    options["launch_buttons"] = {}
    if hosted:
        options["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
            "notebook_interface": "jupyterlab",
        }


def drop_thebe(app, pagename, templatename, context, doctree):
    """Leave out sphinx-thebe's scripts: they are unused, and declare their constants twice."""
    if "script_files" in context:
        context["script_files"] = [
            script
            for script in context["script_files"]
            if "thebe" not in f"{script.filename}{script.attributes}".lower()
        ]


def setup(app):
    app.connect("doctree-read", mark_cells)
    app.add_post_transform(FoldCells)
    app.add_post_transform(TitleFoldedProofs)
    app.add_post_transform(UnwrapPrintedProse)
    app.add_post_transform(KeepPunctuation)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("config-inited", launch_buttons)
    return {"parallel_read_safe": True}
