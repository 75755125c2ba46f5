import random
import re

import pytest
import sympy as sp

from epialg.emit.typeset.escape import latex_text
from epialg.emit.typeset.latex import to_latex
from epialg.emit.typeset.markup import latex_article, latex_fragment, markdown
from epialg.emit.typeset.width import width
from epialg.errors import InputError
from epialg.study import Document

NAMES = sp.symbols("beta gamma omega theta_w mu_host p w_I m_12 S_u_star W force_1 M")
AWKWARD_TEXT = '50% of $x_1^2 & {a} #1 ~ \\input{x} <b>|"é ą ß β 中"\n\n\\end{document} *[1](2)*'
x, y = sp.symbols("x y")


def random_expression(generator, size):
    if size == 1:
        return generator.choice(NAMES) ** generator.choice([1, 1, 2]) * generator.choice([1, 1, 3])
    cut = generator.randint(1, size - 1)
    first, second = (random_expression(generator, part) for part in (cut, size - cut))
    return generator.choice(
        [first + second] * 4
        + [first * second] * 2
        + [first - second / 2, first / second, sp.sqrt(first) + second, first * sp.exp(-second)]
    )


def test_long_formulas_fit_the_page(pdflatex, tmp_path):
    generator = random.Random(1)
    document = Document("long", "Long")
    for index in range(30):
        document.text("Next,")
        document.equation(f"e{index}", x, random_expression(generator, 5 + 2 * index))
    (tmp_path / "long.tex").write_text(latex_article(document))
    assert (tmp_path / "long.tex").read_text().count(r"\notag") > 30
    assert "Overfull" not in pdflatex(tmp_path / "long.tex")


def test_estimated_widths_are_close_to_those_of_tex(pdflatex, tmp_path):
    generator = random.Random(2)
    formulas = [to_latex(random_expression(generator, 10)) for _ in range(40)]
    formulas.append(to_latex(sp.ImmutableMatrix(3, 4, NAMES) / (1 + x)))
    body = "".join(rf"\setbox0\hbox{{$\displaystyle {f}$}}\typeout{{=\the\wd0}}" for f in formulas)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "widths.tex").write_text(preamble + body + r"\end{document}")
    points = re.findall(r"^=([\d.]+)pt", pdflatex(tmp_path / "widths.tex"), re.MULTILINE)
    for formula, actual in zip(formulas, points, strict=True):
        assert 0.97 < width(formula) / (float(actual) / 10) < 1.25, formula


def test_a_wide_matrix_is_given_by_its_entries():
    document = Document("m", "M")
    document.equation("V", sp.MatrixSymbol("V", 20, 20), sp.ImmutableMatrix(sp.diag(*[x] * 20)))
    document.text("where [@V] holds.")
    text = latex_fragment(document)
    assert text.count(r"\label") == 20 and "bmatrix" not in text
    assert r"with zeros elsewhere, where \eqref{eq:m:V} holds." in text


def test_a_matrix_that_is_a_little_too_wide_is_set_in_smaller_type(pdflatex, tmp_path):
    document = Document("m", "M")
    for size in range(5, 16):
        document.text("Next,")
        row = sp.ImmutableMatrix([[x + y] * size])
        product = sp.MatrixSymbol("A", 1, 1) * sp.MatrixSymbol("B", 1, size)
        document.equation(f"M{size}", sp.MatrixSymbol("M", 1, size), product, row)
    text = latex_article(document)
    assert r"\fontsize" in text
    assert "M &= A B, \\label{eq:m:M15}" in text and "eq:m:M15:1:15" in text
    (tmp_path / "wide.tex").write_text(text)
    assert "Overfull" not in pdflatex(tmp_path / "wide.tex")


def test_text_stays_text(pdflatex, tmp_path):
    document = Document("text", AWKWARD_TEXT)
    document.text("{} and {}", AWKWARD_TEXT, sp.Symbol(AWKWARD_TEXT))
    document.table(["a", "b"], [[AWKWARD_TEXT[:12], 1], ["[x", y]])
    latex = latex_article(document)
    assert r"\input" not in latex and latex.count(r"\end{document}") == 1
    (tmp_path / "text.tex").write_text(latex)
    pdflatex(tmp_path / "text.tex")
    title = markdown(document).splitlines()[2]
    assert not re.search(r"[$*<\[_&]", re.sub(r"\\.", "", title))


def test_every_character_compiles(pdflatex, tmp_path):
    text = " ".join(latex_text(chr(code)) for code in [*range(0x500), *range(0x2000, 0x2200)])
    assert text.isascii()
    path = tmp_path / "all.tex"
    path.write_text(rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}")
    pdflatex(path)


def test_equations_are_punctuated_numbered_and_steered_alike_in_both_markups():
    document = Document("d", "D")
    document.equation("first", y, 2 * x, small=x)
    document.text("where $0 <= x < 1$, so by [@first]")
    document.equation("second", y > 0, x > 0, given=["x < 1"])
    latex, plain = latex_fragment(document), markdown(document)
    assert "% epialg: small x [next]\n" in latex and "% epialg: given x < 1 [next]\n" in latex
    assert r"y &\approx 2 x, \label{eq:d:first}" in latex
    assert r"y > 0 \iff x > 0. \label{eq:d:second}" in latex
    assert r"where $`0 \leq x < 1`$, so by (1)" in plain
    assert "```math\n\\begin{aligned}\ny &\\approx 2 x, && (1)\n" in plain


@pytest.mark.parametrize(
    "mistake",
    [
        lambda document: document.equation("a", x),
        lambda document: document.equation("a", x, y > 0),
        lambda document: [document.equation("a", x, y) for _ in range(2)],
        lambda document: document.text("{} and {}", x),
        lambda document: document.text("$2 x$"),
        lambda document: document.table(["a"], [[1, 2]]),
    ],
)
def test_mistakes_in_a_script_are_input_errors(mistake):
    with pytest.raises(InputError):
        mistake(Document("d", "D"))
