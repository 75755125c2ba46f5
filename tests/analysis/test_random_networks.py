"""Random flow networks, whose F and V the test builds for itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epialg

RATES = st.integers(1, 40).map(lambda n: n / 10)


@st.composite
def networks(draw):
    size = draw(st.integers(1, 6))
    places = st.integers(0, size - 1)
    moves = st.tuples(places, places).filter(lambda pair: pair[0] != pair[1])
    groups = draw(st.integers(1, 3))
    contacts = st.tuples(st.integers(0, groups - 1), places, places)
    return (
        [draw(RATES) for _ in range(size)],
        draw(st.dictionaries(moves, RATES, max_size=9)) if size > 1 else {},
        [draw(RATES) for _ in range(groups)],
        draw(st.dictionaries(contacts, RATES, min_size=1, max_size=6)),
    )


@settings(max_examples=80)
@given(networks())
def test_r0_is_the_spectral_radius(network):
    exits, moves, births, contacts = network
    F, V = np.zeros((len(exits),) * 2), np.diag(exits)
    equations = {f"I{i}": f"-g{i}*I{i}" for i in range(len(exits))}
    infected = list(equations)
    equations |= {f"S{k}": f"b{k} - mu*S{k}" for k in range(len(births))}
    values = {f"g{i}": g for i, g in enumerate(exits)} | {f"b{k}": b for k, b in enumerate(births)}
    for (source, target), rate in moves.items():
        values[name := f"m{source}{target}"] = rate
        equations[f"I{source}"] += f" - {name}*I{source}"
        equations[f"I{target}"] += f" + {name}*I{source}"
        V[source, source] += rate
        V[target, source] -= rate
    for (group, source, target), rate in contacts.items():
        values[name := f"c{group}{source}{target}"] = rate
        equations[f"S{group}"] += f" - {name}*S{group}*I{source}"
        equations[f"I{target}"] += f" + {name}*S{group}*I{source}"
        F[target, source] += rate * births[group] / 2
    model = epialg.Model(equations, infected, values={**values, "mu": 2})

    radius = max(abs(np.linalg.eigvals(F @ np.linalg.inv(V))))
    # NumPy's eigenvalues lose digits where they coincide.
    assert model.evaluate(model.staged()) == pytest.approx(radius, rel=1e-6, abs=1e-4)
    assert model.r0.free_symbols <= set(model.parameters)
    growth = max(np.linalg.eigvals(F - V).real)
    assert model.growth_rate() == pytest.approx(growth, rel=1e-6, abs=1e-4)
    inverse = model.staged("V_inverse")
    corner = inverse.with_result(inverse.result[-1, 0])
    assert model.evaluate(corner) == pytest.approx(np.linalg.inv(V)[-1, 0], abs=1e-12)
