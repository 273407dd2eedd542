"""A cell's outputs as LaTeX: figures, text, tables, and still pictures of the widgets."""

import hashlib
import json
import math
import re
import shutil
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from PIL import Image
from sphinx.util.texescape import escape

from urnlib import plot

SCALE = 0.8  # of a figure, which makes its lettering a little smaller than the text's
LINE = 105  # characters of a table that fit a line, once it has shrunk a little
ROWS = 34  # of a table or of text in columns, that stay together on a page
PROSE = 32  # characters beyond which a table's cell wraps
# Words about the screen, and what they become on paper.
ON_PAPER = {
    r"\bOn screen, [^.]*\.": "",
    r"\bTh(e|at|is) folded (cell|code)\b": "Code that is not printed here",
    r"\b(the|that|this|a) folded (cell|code)\b": "code that is not printed here",
    r"\bfolded (function|helper)": r"notebook’s \1",
    r"\bfolded (?=table|solution|below)": "",
}


def on_paper(text):
    for screen, paper in ON_PAPER.items():
        text = re.sub(screen.replace(" ", r"\s+"), paper, text)
    return text


def tex(text):
    return escape(text, "xelatex")


def picture(path, folder):
    with Image.open(path) as image:
        inches = SCALE * image.width / image.info.get("dpi", [150])[0]
    shutil.copy(path, folder)
    return f"\n\\bookfigure{{{inches:.2f}in}}{{{path.name}}}\n"


def pieces(rows):
    """Equal runs of rows, each short enough for a page."""
    count = max(1, math.ceil(len(rows) / ROWS))
    size = math.ceil(len(rows) / count)
    return [rows[i * size : (i + 1) * size] for i in range(count)]


def columns_of_text(text):
    """Printed text that is set in columns, and so must shrink and not wrap."""
    lines = text.rstrip().expandtabs().splitlines()
    blocks = []
    for piece in pieces(lines):
        body = "\\\\\n".join("\\strut{}" + tex(line).replace(" ", "\\ ") for line in piece)
        table = f"\\small\\ttfamily\\begin{{tabular}}{{@{{}}l@{{}}}}{body}\\end{{tabular}}"
        blocks.append(f"\n\n\\noindent\\adjustbox{{max width=\\linewidth}}{{{table}}}\n\n")
    return "".join(blocks)


def grid(rows):
    """HTML rows as lists of texts. A cell leaves "" in the places it spans below, None beside."""
    texts, covered = [], set()
    for r, row in enumerate(rows):
        line = []
        for cell in row.find_all(["th", "td"]):
            while (r, len(line)) in covered:
                line.append("")
            across, down = int(cell.get("colspan", 1)), int(cell.get("rowspan", 1))
            covered |= {(r + i, len(line) + j) for i in range(down) for j in range(across)}
            line += [" ".join(cell.get_text().split())] + [None] * (across - 1)
        texts.append(line)
    width = max(map(len, texts), default=0)
    return [line + [""] * (width - len(line)) for line in texts]


def tables(html):
    """Each table of a cell's HTML, or its plain text if it has none."""
    page = BeautifulSoup(html, "html.parser")
    return "".join(map(table, page.find_all("table"))) or f"\n\n{tex(page.get_text())}\n\n"


def table(element):
    """A pandas table. A wide or long one is cut into blocks, which repeat its labels."""
    head, body = grid(element.select("thead tr")), grid(element.select("tbody tr"))
    labels = len(element.select("tbody tr:first-child th"))
    count = len((head + body)[0])
    layouts = [column_layout(head, body, c, c < labels) for c in range(count)]
    blocks = [list(range(labels))]
    for c in range(labels, count):
        if len(blocks[-1]) > labels and sum(layouts[k][1] for k in [*blocks[-1], c]) > LINE:
            blocks.append(list(range(labels)))
        blocks[-1].append(c)
    written = [f"\n\\bookheading{{{tex(element.caption.get_text())}}}"] if element.caption else []
    for columns in blocks:
        spec = "".join(layouts[c][0] for c in columns)
        top = "".join(head_row(row, columns, layouts) for row in head)
        for piece in pieces(body):
            rows = "".join(" & ".join(number(row[c]) for c in columns) + "\\\\\n" for row in piece)
            written.append(
                f"\n\\begin{{bookblock}}\\begin{{tabular}}{{{spec}}}\\toprule\n{top}\\midrule\n"
                f"{rows}\\bottomrule\\end{{tabular}}\\end{{bookblock}}\n"
            )
    return "".join(written)


def column_layout(head, body, c, is_label):
    """A column's LaTeX type, and its width in characters."""
    texts = [row[c] or "" for row in body]
    titles = [row[c] or "" for row in head if None not in row[c : c + 2]]
    longest = max(map(len, ["", *texts]))
    if longest > PROSE:
        return rf">{{\raggedright\arraybackslash}}p{{{PROSE * 0.5}em}}", PROSE + 3
    width = max([longest, *(len(line) for title in titles for line in title_lines(title))])
    numeric = all(re.search(r"\d|^\W*$|^(NaN|nan|inf)$", text) for text in texts)
    return "r" if numeric and not is_label else "l", width + 3


def title_lines(title):
    return textwrap.wrap(title, 14, break_long_words=False, break_on_hyphens=False)


def head_row(row, columns, layouts):
    cells = []  # pairs of a column with a title, and the number of columns that it spans
    for c in columns:
        while row[c] is None:
            c -= 1
        if cells and cells[-1][0] == c:
            cells[-1][1] += 1
        else:
            cells.append([c, 1])
    written = []
    for c, span in cells:
        side = "c" if span > 1 else "r" if layouts[c][0] == "r" else "l"
        lines = "\\\\{}".join(map(tex, [row[c]] if span > 1 else title_lines(row[c])))
        stack = f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{lines}\\end{{tabular}}"
        written.append(f"\\multicolumn{{{span}}}{{{side}}}{{\\bfseries{stack}}}")
    return " & ".join(written) + "\\\\\n"


def number(text):
    """A cell's text, with true minus signs."""
    return "{}" + tex(re.sub(r"(?<![\w.)])-(?=\.?\d)", "−", text or ""))


def still(html, folder):
    """A widget at a few positions of its slider, drawn from the numbers in its HTML."""
    call = re.search(r"start\((\w+), document\.currentScript\.parentElement, ", html)
    data, _ = json.JSONDecoder().raw_decode(html, call.end())
    path = Path(folder, f"still-{hashlib.sha256(html.encode()).hexdigest()[:12]}.pdf")
    with plt.rc_context({"pdf.fonttype": 42}):
        plot.use_style()
        figure, words = {"animation": urns, "explorer": panels}[call[1]](data)
        figure.savefig(path)
    return (
        f"\n\n\\noindent\\begin{{minipage}}{{\\linewidth}}"
        f"\\bookfigure{{{SCALE * figure.get_figwidth():.2f}in}}{{{path.name}}}\\smallskip"
        f"\\bookcaption{{{tex(words)} {tex(on_paper(data['caption']))}}}\\end{{minipage}}\n\n"
    )


def urns(data):
    frames, colours = data["frames"], data["colours"]
    last = len(frames) - 1
    steps = sorted({0, min(1, last), min(2, last), last})
    heights = [1 + max(map(len, frames[t])) // 15 + 2.5 for t in steps]
    figure = Figure((7, 0.22 * sum(heights) + 0.1))
    rows = figure.subplots(len(steps), 2, squeeze=False, height_ratios=heights)
    for t, row, height in zip(steps, rows, heights):
        before = frames[max(t - 1, 0)]
        for h, (ax, balls) in enumerate(zip(row, frames[t])):
            for i, c in enumerate(balls):
                y, x = divmod(i, 15)
                if i >= len(before[h]) or c != before[h][i]:
                    ax.add_patch(plt.Rectangle((x - 0.5, y - 0.5), 1, 1, color="0.8", lw=0))
                fill = "none" if c < 0 else colours[data["origins"][c]]
                ax.add_patch(plt.Circle((x, y), 0.43, fc=fill, ec="0.4" if c < 0 else fill, lw=0.6))
                if c >= 0:
                    ax.text(x, y, c, color="white", size=7, ha="center", va="center_baseline")
            top = height - 2.7
            ax.plot([-0.7, -0.7, 14.7, 14.7], [top, -0.7, -0.7, top], color=colours[h])
            title = f"At the start: {data['names'][h]}"
            if t:
                drawn = data["draws"][t - 1][h]
                age = "old" if drawn in before[h] else "new"
                title = f"Step {t}: {data['names'][h]} drew {age} colour {drawn}"
            ax.text(-0.7, top + 0.4, plot.label(title), size=10)
            ax.set(xlim=(-1, 15), ylim=(-1, height - 1), aspect="equal")
            ax.set_axis_off()
    return (figure, f"The two urns at {len(steps)} moments of a run that the site plays in full.")


def panels(data):
    frames, colours = data["frames"], data["colours"]
    names = [plot.label(name) for name in data["names"]]
    last = len(frames) - 1
    shown = [frames[i] for i in sorted({0, 1, last // 4, last} if last > 12 else {0, 1, last})]
    figure = Figure((7.2, 4.6))
    growth, shares = figure.subplots(2, len(shown), sharex="row", sharey="row", squeeze=False)
    for frame, above, below in zip(shown, growth, shares):
        for h, name in enumerate(names):
            novelties = np.array(frame["novelties"][h], dtype=float)
            novelties[novelties < 1] = np.nan
            above.loglog(frame["times"], novelties, color=colours[h], label=name)
        means = above.plot(frame["times"], np.transpose(frame["means"]), **plot.THEORY)
        means[0].set_label("exact mean")
        above.set(title=f"{frame['value']}\n$\\gamma^*$ = {frame['exponent']}", ylim=(1, None))
        above.set_xlabel("step $t$")
        counts = np.array(frame["counts"])
        ranks, share = (np.arange(1, len(counts) + 1), counts[:, 0] / counts.sum(axis=1))
        below.bar(ranks, share, color=colours[0], lw=0)
        below.bar(ranks, 1 - share, bottom=share, color=colours[1], lw=0)
        below.axhline(0.5, **plot.THEORY)
        below.set(xlabel="item, by rank", ylim=(0, 1))
    growth[0].set_ylabel("Growth:\nnovelties $D^*$")
    shares[0].set_ylabel(f"Composition:\nshare of {names[0]}")
    figure.legend(*growth[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    *first, final = (frame["value"] for frame in shown)
    return figure, (
        f"{data['label']} is {', '.join(first)} and {final} from left to right, and γ* is the "
        "Heaps exponent. On the site a slider moves through these values and those between."
    )
