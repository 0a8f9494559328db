"""A Sphinx extension that turns formulas into MathML, which browsers typeset without a script."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# LaTeX that the converter sets badly, and what it sets well in its place.
_RESPELLED = {
    r"\s+": " ",
    r"\\l([vV]ert)\b": r"\\left\\\1",
    r"\\r([vV]ert)\b": r"\\right\\\1",
    r"\\operatorname\{(\w+)\}": r"\\text{\1}\\,",
    r"\\(sin|cos)\b": r"\\text{\1}\\,",
    r"\\mathrm\b": r"\\text",
    # The name of a field stays plain text, so that the browser's search finds it.
    r"\\mathtt\{": r"\\text{`",
    r"\\_": "_",
}


def to_mathml(latex: str, display: str, node: nodes.Element) -> str:
    for pattern, spelling in _RESPELLED.items():
        latex = re.sub(pattern, spelling, latex)
    mathml = convert(latex, display=display).replace("<mtext>`", '<mtext class="field">')
    for command in re.findall(r"\\\w*", mathml):
        logging.getLogger(__name__).warning("%s cannot be typeset", command, location=node)
    return mathml


def write_inline(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(to_mathml(node.astext(), "inline", node))
    raise nodes.SkipNode


def write_block(page: HTML5Translator, node: nodes.math_block) -> None:
    """Formulas that stand side by side are set apart, so that a narrow page can stack them."""
    formulas = [to_mathml(one, "block", node) for one in node.astext().split(r"\qquad")]
    page.body.append(f'<div class="formulas">{"".join(formulas)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
