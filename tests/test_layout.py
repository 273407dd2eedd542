"""The package's shape: released names keep their paths, and modules keep to public names."""

import ast
from pathlib import Path
from pkgutil import resolve_name

import pytest

import urnlib

SOURCES = sorted(Path(urnlib.__file__).parent.rglob("*.py"))
RELEASED = {
    "urnlib": "Model simulate_balls replicate History log_times fit_heaps composition fit_two_step "
    "fit Fit FitWarning symmetry_test triggering_test envelopes forecast analyze Analysis "
    "read_events",
    "urnlib.perron": "perron Perron is_irreducible",
    "urnlib.heaps": "HeapsFit",
    "urnlib.two_step": "TwoStepFit symmetric_model gamma_family w_family",
    "urnlib.hypotheses": "RatioTest",
    "urnlib.checks": "Envelopes",
    "urnlib.analysis": "holdout",
    "urnlib.cases": "stored load source history compute",
    "urnlib.text": "strip_boilerplate words read_words read_folders interleave",
    "urnlib.datasets": "data_home bundled paper_table books available gutenberg_words "
    "reddit_comments split_sentiment read_paper_reddit",
    "urnlib.fetch": "fetch",
    "urnlib.plot": "use_style colour label growth ratio composition network envelope forecast",
    "urnlib.interactive": "animation explorer",
    "urnlib.report": "summary html save",
    "urnlib.cli": "main",
}


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_paths(module):
    assert all(callable(resolve_name(f"{module}:{name}")) for name in RELEASED[module].split())


def private(name):
    return name.startswith("_") and not name.startswith("__")


def test_no_module_reaches_into_anothers_private_names():
    reaches = []
    for path in SOURCES:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {"_asdict", "_fields", "_replace"}  # a named tuple's public methods
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name)}
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        used = {node.attr for node in attributes} - own
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        reaches += [f"{path.name}: {name}" for name in used if private(name)]
    assert not reaches
