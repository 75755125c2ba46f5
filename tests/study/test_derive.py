import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epialg import Model, derive
from epialg.errors import InputError, Undecided
from epialg.model.grammar import parse_expression as read
from epialg.model.grammar import parse_relations

a, b, c, p, q, x, y = sp.symbols("a b c p q x y")

polynomials = st.recursive(
    st.sampled_from([a, b, c, x, sp.Integer(1), sp.Integer(-2), sp.Rational(1, 3)]),
    lambda inner: st.builds(sp.Add, inner, inner) | st.builds(sp.Mul, inner, inner),
    max_leaves=12,
)
quotients = st.builds(lambda top, bottom: top / (1 + bottom**2), polynomials, polynomials)


def same(first, second):
    """Judged by SymPy, which shares no code with the operations under test."""
    return sp.cancel(sp.together(first - second)) == 0


@settings(max_examples=60)
@given(quotients)
def test_compact_keeps_the_value_and_never_lengthens(expr):
    short = derive.compact(expr, keep=[a / b])
    assert same(short, expr)
    assert derive.length(short) <= derive.length(expr) + short.could_extract_minus_sign()


@pytest.mark.parametrize(
    "text",
    [
        "1 - p*(1 - q)",
        "a*b/(b - a)",
        "(a + b)*(c*(a + b) + x*(a + p*b))",
        "a + x*(b + x*(c + x*p))",
        "(a + b)*(exp(a) + sqrt(x + y))",
    ],
)
def test_compact_undoes_expansion(text):
    assert derive.length(derive.compact(sp.expand(read(text)))) <= derive.length(read(text))


def test_compact_turns_a_bracket_so_that_it_is_positive():
    model = Model({"I": "a*I*(1 - I) - b*p*I"}, ["I"], assume=["0 <= p <= 1", "a < b"])
    assert derive.compact(sp.expand(c * (a * p - b) * (p - 2)), model) == c * (b - a * p) * (2 - p)


def test_compact_keeps_a_quotient_whole():
    short = derive.compact(sp.together(c + x * a / b), keep=[a / b])
    assert short == c + x * a / b


@settings(max_examples=40)
@given(quotients)
def test_differentiate_agrees_with_sympy(expr):
    assert same(derive.differentiate(expr, x), sp.diff(expr, x))


def test_substitute_is_simultaneous_and_takes_removable_limits():
    assert derive.substitute(x - 2 * y, {x: y, y: x}) == y - 2 * x
    assert derive.substitute((x**2 - 1) / (x - 1), {x: 1}) == 2
    assert derive.substitute(sp.Matrix([x, 1]), {x: 0.1}) == sp.Matrix([sp.Rational(1, 10), 1])
    assert derive.substitute(x < y, {x: 1}) == sp.Lt(1, y)
    with pytest.raises(Undecided, match="not defined at x = 0"):
        derive.substitute(1 / x, {x: 0})


def test_change_variable_inverts_the_definition():
    assert same(derive.change_variable(x / a, x, y, a * x / (a - x)), y / (a + y))
    with pytest.raises(Undecided, match="not a linear equation in x"):
        derive.change_variable(x, x, y, x**2)


def test_collect_gives_the_monomials_over_the_chosen_denominator():
    found = derive.collect((a * x + b * y + x * y) / c, [x, y], over=2 * c)
    assert list(found.items()) == [(x, 2 * a), (y, 2 * b), (x * y, 2)]
    with pytest.raises(Undecided, match="not a polynomial in x"):
        derive.collect(1 / (1 + x), x)


@pytest.mark.parametrize("about", [0, 1])
def test_expand_to_order_agrees_with_sympy(about):
    expr = sp.exp(x) / (1 + a * x)
    expected = sp.series(expr, x, about, 3).removeO()
    assert same(derive.expand_to_order(expr, x, 2, about), expected)


@pytest.mark.parametrize("text", ["a*x^2 + b*x + c", "x^2 + 2*x + q", "x^2 - a", "x + 1/x - a"])
def test_both_roots_solve_the_quadratic(text):
    roots = derive.solve_quadratic(read(text), x)
    assert roots[0] != roots[1]
    assert all(sp.simplify(read(text).subs(x, root)) == 0 for root in roots)


def test_a_cubic_is_not_solved_as_a_quadratic():
    with pytest.raises(Undecided, match="not a quadratic"):
        derive.solve_quadratic(x**3 + x + a, x)


@pytest.mark.parametrize(
    ("claim", "subject", "assume", "expected"),
    [
        ("a*x > b", "x", ["a > 0"], "x > b/a"),
        ("a*x >= b", "x", ["a < 0"], "x <= b/a"),
        ("a*x > b", "x", ["a >= 0"], "a*x > b"),
        ("c*(a*x - b) < 0", "x", ["a > 0", "c < 0"], "x > b/a"),
        ("a*x > b*y", "x/y", ["a > 0", "y > 0"], "x/y > b/a"),
        ("a*x > b*y", "x/y", ["a > 0", "y < 0"], "x/y < b/a"),
    ],
)
def test_rearrange_divides_only_by_a_proved_sign(claim, subject, assume, expected):
    (inequality,), (wanted,) = parse_relations(claim), parse_relations(expected)
    assert derive.rearrange(inequality, read(subject), assume=assume) == wanted


def test_rearrange_refuses_what_is_not_linear():
    with pytest.raises(Undecided, match="not linear in x"):
        derive.rearrange(x**2 > a, x)


@pytest.mark.parametrize("text", ["1 - p*q", "(b - a*p)/(1 + a^3)", "a*(q - p) + b*(1 - p)"])
def test_subtraction_free_keeps_its_digits_at_the_edge(text):
    expr = read(text)
    form = derive.subtraction_free(sp.expand(expr), assume=["0 <= p <= q <= 1", "0 <= a < b"])
    assert same(form.doit(), expr)

    def in_floats(part, point):
        if not part.args:
            return point.get(part) if part.is_Symbol else float(part)
        values = [in_floats(argument, point) for argument in part.args]
        return float(part.func(*values))

    for values in ((1 - 3e-13, 1 - 1e-13, 0.7, 0.7 + 1e-13), (0.0, 0.0, 0.0, 0.3)):
        point = dict(zip((p, q, a, b), values, strict=True))
        exact = expr.subs({symbol: sp.Rational(value) for symbol, value in point.items()})
        assert in_floats(form, point) == pytest.approx(float(exact), rel=1e-14, abs=0)


def test_what_changes_sign_has_no_subtraction_free_form():
    with pytest.raises(Undecided, match="without subtracting"):
        derive.subtraction_free(a - p, assume=["a > 0", "0 <= p <= 1"])


def test_text_is_never_evaluated():
    with pytest.raises(InputError, match="expected a SymPy expression"):
        derive.compact("x + 1")
