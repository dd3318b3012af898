import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kermack import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node, number, symbol
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import to_latex, to_text
from kermack.models.symbolic import from_sympy, to_sympy
from kermack.report.tree import math as typeset

VALUES = {"a": 1.5, "lambda": 0.75, "β": 2.0}
WORDS = Vocabulary([*VALUES, "I", "t"], delayed=["I"])
trees = st.recursive(
    st.sampled_from([*map(symbol, VALUES), *map(number, (2, 3, 0.5, 1e-7))]),
    lambda inner: st.one_of(
        st.builds(lambda op, x, y: Node(op, (x, y)), st.sampled_from("+*/"), inner, inner),
        st.builds(lambda x, y: Node("^", (x, number(y))), inner, st.integers(-2, 3)),
        st.builds(lambda x: Node("neg", (x,)), inner),
        st.builds(lambda name, x: Node("call", (x,), name), st.sampled_from(["sin", "tanh", "abs"]), inner),
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/18", 1 / 18),
        ("1e-3", 0.001),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("min(a, β, 3) * max(1, 2)", 3),
        ("lambda * β", 1.5),
        ("cos(pi)", -1),
        ("2 × a − 1", 2),
        ("step(0) + step(-1)", 1),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text, WORDS), VALUES) == pytest.approx(value)


@given(trees)
def test_printed_text_means_the_same_to_us_and_to_python(tree):
    value, text = evaluate(tree, VALUES), to_text(tree)
    if math.isfinite(value):
        try:
            python = eval(text.replace("^", "**").replace("lambda", "l"), vars(math) | VALUES | {"l": 0.75})
        except ZeroDivisionError:
            return
        assert evaluate(parse(text, WORDS), VALUES) == pytest.approx(value, rel=1e-6, abs=1e-9) == python
        assert typeset(to_latex(tree))["formula"]["children"]


@given(st.text("aIt()+-*/^.,e0129 _[]'β", max_size=14))
def test_any_text_parses_or_is_refused_cleanly(text):
    try:
        tree = parse(text, WORDS)
    except KermackError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert set(tree.names) <= set(WORDS.names)


@pytest.mark.parametrize("text", ["a / (1 + β^2) - exp(-a) * sqrt(β)", "max(a, β) - abs(-a) / 3", "-a * log10(β)"])
def test_sympy_round_trip(text):
    tree = parse(text, WORDS)
    assert evaluate(from_sympy(to_sympy(tree)), VALUES) == pytest.approx(evaluate(tree, VALUES))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unexpected"),
        ("a.real", "unknown name"),
        ("open(a)", "unknown function"),
        ("a[0]", "unexpected"),
        ("9**9**9**9", "too large"),
        ("1/0", "divides by zero"),
        ("(" * 500 + "a" + ")" * 500, "nesting"),
        ("-" * 500 + "a", "nesting"),
        ("a*" * 500 + "a", "nesting"),
        ("a+" * 6000 + "a", "characters"),
        ("2 a", r"Write \*"),
        ("a(t - 1)", "only what changes in time"),
        ("lamda", "Did you mean 'lambda'"),
        ("exp(1, 2)", "takes 1"),
        ("0,5", "decimals with a point"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(KermackError, match=message):
        parse(text, WORDS)


def test_lags():
    assert to_text(parse("I(t - a - 2)", WORDS).args[0]) == "a + 2"
    assert parse("I(t)", WORDS) == symbol("I")
