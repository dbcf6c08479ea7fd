"""LaTeX as inline SVG, which needs no network, no script and no font, and which prints."""

import re
from functools import lru_cache
from html import escape, unescape
from xml.etree import ElementTree

import ziamath
from ziamath.tex import tex2mml

EM = 20  # SVG units to the font size
SCALE = 1.08  # the mathematics font has smaller letters than the text's
SMALLEST = 0.7  # on a narrow screen a displayed formula shrinks this far, and then scrolls
TAG = re.compile(r"\\tag\{([^{}]*)\}")
# Left alone, ziamath spaces a sign like a subtraction.
SIGN = re.compile(r"((?:[=<>(\[,]|\\(?:[gl]eq?|approx|to))\s*)-")
MATHML_REPAIRS = {
    "<mo>&#x00302;</mo>": '<mo stretchy="false">&#710;</mo>',  # a hat no wider than its letter
    "<mi>&#x0007E;</mi>": "<mo>&#x0223C;</mo>",  # \sim is a relation
    "<msqrt><mrow>": '<msqrt><mrow><mspace height="0.65em" />',  # a root of a short letter would hang low
    'rowspacing="3pt"': 'rowspacing="0.5em"',  # keeps aligned lines apart
}


def _draw(latex: str, inline: bool) -> str:
    ziamath.config.svg2 = False
    ziamath.config.precision = 1
    try:
        mathml = tex2mml(SIGN.sub(r"\1{-}", latex), inline=inline)
        for fault, repair in MATHML_REPAIRS.items():
            mathml = mathml.replace(fault, repair)
        svg = ziamath.Math(mathml, size=EM).svgxml()
    except Exception as error:  # the parser has no error class of its own
        raise ValueError(f"this formula cannot be drawn: {latex}") from error
    if unknown := re.findall(r"\\[a-zA-Z]+", unescape(mathml)):
        raise ValueError(f"{unknown[0]} cannot be drawn, in the formula {latex}")
    box = svg.attrib["viewBox"]
    _, top, width, height = (float(length) * SCALE / EM for length in box.split())
    style = f"width:{width:.2f}em;height:{height:.2f}em;vertical-align:{-top - height:.2f}em"
    style += "" if inline else f";min-width:{SMALLEST * width:.2f}em"
    shapes = "".join(ElementTree.tostring(shape, encoding="unicode") for shape in svg)
    label = escape(latex.strip())
    return f'<svg role="math" aria-label="{label}" style="{style}" viewBox="{box}">{shapes}</svg>'


@lru_cache(maxsize=4096)
def inline_formula(latex: str) -> str:
    """A formula that sits on the line of the text."""
    return _draw(latex, inline=True)


def displayed_formula(latex: str) -> str:
    """A formula on a line of its own, with the number from its `\\tag` beside it."""
    numbers = "".join(f'<span class="number">({escape(tag)})</span>' for tag in TAG.findall(latex))
    formula = _draw(TAG.sub("", latex), inline=False)
    return f'<span class="equation"><span class="formula">{formula}</span>{numbers}</span>'
