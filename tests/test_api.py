import pytest
import sympy as sp

import epialg


def test_a_model_from_sympy_answers_in_the_callers_symbols():
    S, I, beta, gamma, N = sp.symbols("S I beta gamma N", positive=True)
    model = epialg.Model(
        {S: -beta * S * I / N, I: beta * S * I / N - gamma * I}, [I], disease_free=[sp.Eq(S, N)]
    )
    assert model.r0 == beta / gamma
    assert model.disease_free == {S: N, I: 0}
    assert model.prove(model.r0 + gamma / beta >= 2).verdict == "proved"
    assert model.function()(beta=3, gamma=2) == 1.5


@pytest.mark.parametrize("name", ["seair", "testing_protected", "vdw_treatment"])
def test_the_matrices_agree(gallery, name):
    model = epialg.load(gallery / f"{name}.toml")
    F, V, inverse, K = (
        matrix.xreplace(model.values)
        for matrix in (model.F, model.V, model.V_inverse, model.next_generation_matrix)
    )
    assert V * inverse == sp.eye(V.rows)
    assert F * inverse == K
    assert K.trace() == model.r0.xreplace(model.values)


def test_results_display_as_mathematics(gallery):
    model = epialg.load(gallery / "testing_baseline.toml")
    for result in (model, model.r0, model.staged(), model.V):
        assert r"\omega" in result._repr_latex_()


def test_errors_name_the_argument():
    with pytest.raises(epialg.InputError, match=r"equations\['I'\].*missing"):
        epialg.Model({"I": "beta I"}, ["I"])


def test_a_missing_value_is_named(gallery):
    model = epialg.Model({"I": "beta*I*(1 - I) - gamma*I"}, ["I"], values={"beta": 2})
    with pytest.raises(epialg.InputError, match="no value for gamma"):
        model.evaluate(model.r0)
    assert model.evaluate(model.r0, gamma="1/2") == 4
