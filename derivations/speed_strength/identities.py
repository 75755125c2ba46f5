"""Equations (1) to (13), for any kernel.

Each identity is found by substitution in its integrand. It is then checked on the HIV kernel under
test-and-treat, by Simpson's rule, against the strength and the speed that `epialg.kernels` finds.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp
from scipy.integrate import simpson

from epialg import Undecided
from epialg.study import Document

from .settings import hiv, tau, test_and_treat

t, sigma, R, R_hat, r, r_hat, theta, phi = sp.symbols("t sigma R R_hat r r_hat theta phi")
incidence, K, K_hat, g, b, L, h = map(sp.Function, ("i", "K", "K_hat", "g", "b", "L", "h"))
H = sp.Integral(h(sigma), (sigma, 0, tau))

by_strength = R * g(tau)
by_speed = b(tau) * sp.exp(r * tau)


def over_ages(integrand: sp.Expr) -> sp.Expr:
    """The integral over all ages, with constant factors in front."""
    constant, rest = sp.powsimp(sp.expand(integrand)).as_independent(tau, as_Add=False)
    return constant * sp.Integral(rest, (tau, 0, sp.oo))


def with_unit_areas(expr: sp.Expr) -> sp.Expr:
    """g and b are distributions."""
    return expr.xreplace({over_ages(g(tau)): 1, over_ages(b(tau)): 1})


def strength(reduction: sp.Expr) -> sp.Expr:
    """R over what is left of R."""
    return R / over_ages(by_strength / reduction)


def speed_integrand(accumulated_hazard: sp.Expr) -> sp.Expr:
    """That of the Euler-Lotka equation after the intervention, where the growth rate is r - phi."""
    return sp.powsimp(sp.expand(by_speed * sp.exp(-accumulated_hazard - (r - phi) * tau)))


def add_strength(document: Document) -> None:
    document.section("Strength")
    document.text(
        "A case infected a time $tau$ ago infects others at the rate {}, the infection kernel. "
        "While the susceptibles are not yet depleted, incidence obeys the renewal equation",
        K(tau),
    )
    document.equation("renewal", incidence(t), over_ages(K(tau) * incidence(t - tau)))
    document.text(
        "The kernel's area is the reproductive number $R$, and its shape is the distribution $g$ "
        "of intrinsic generation intervals:"
    )
    document.equation("strength-factors", K(tau), by_strength)
    document.text("An intervention of constant strength $theta$ leaves")
    document.equation("constant-strength", K_hat(tau), by_strength / theta)
    document.text("and one that divides the kernel by a reduction {} leaves", L(tau))
    document.equation("reduced-kernel", K_hat(tau), K(tau) / L(tau))
    document.equation("reduced-R", R_hat, over_ages(K_hat(tau)), over_ages(by_strength / L(tau)))

    harmonic_mean = strength(L(tau))
    weight = (1 / harmonic_mean).function * L(tau)
    _check("the strength", 1 / float(test_and_treat.strength(hiv())), weight / L(tau))
    document.text("Its strength is therefore the harmonic mean of $L$ with the weight {}:", weight)
    document.equation("strength", theta, R / R_hat, harmonic_mean)
    constant = sp.Symbol("L")
    document.text(
        "The paper prints that weight as $q$. A constant $L$ has "
        "strength {}, and the epidemic is controlled when $theta > R$.",
        with_unit_areas(strength(constant)),
    )


def add_speed(document: Document) -> None:
    document.section("Speed")
    growing = sp.exp(r * t)
    ratio = K(tau) * growing.subs(t, t - tau) / growing
    document.text("Incidence {} solves [@renewal] if $r$ solves the Euler-Lotka equation", growing)
    document.equation("euler-lotka", sp.S.One, over_ages(ratio))
    document.text("Its integrand is the distribution $b$ of backward generation intervals, so")
    document.equation("speed-factors", K(tau), by_speed)
    document.text("An intervention of constant speed $phi$ leaves")
    document.equation("constant-speed", K_hat(tau), K(tau) * sp.exp(-phi * tau))
    document.equation(
        "constant-speed-factors", K_hat(tau), sp.powsimp(by_speed * sp.exp(-phi * tau))
    )
    document.text("and one that removes cases at the hazard {} leaves", h(tau))
    document.equation("hazard-kernel", K_hat(tau), K(tau) * sp.exp(-H))
    document.text("with a growth rate $r_hat$ that solves")
    after = ratio.xreplace({K(tau): K_hat(tau), r: r_hat})
    document.equation("reduced-rate", sp.S.One, over_ages(after))

    integrand = speed_integrand(H)
    weight = sp.powsimp(integrand / sp.exp(phi * tau - H))
    _check("the speed", 1, integrand)
    document.text("Its speed is $phi = r - r_hat$. With [@speed-factors], this becomes")
    document.equation("speed", sp.S.One, over_ages(integrand))
    constant = sp.Symbol("h")
    if with_unit_areas(over_ages(speed_integrand(constant * tau).subs(phi, constant))) != 1:
        raise Undecided("a constant hazard is not its own speed")
    document.text(
        "The weight is {}; the paper prints it as $h$. A constant hazard has "
        "$phi = h$. The integral in [@reduced-rate] falls as $r_hat$ rises, and is $R_hat$ at "
        "$r_hat = 0$. So $theta > R$ exactly when $phi > r$, provided that both growth rates "
        "exist: a negative rate cannot go below the rate at which the kernel's tail decays.",
        weight,
    )


def _check(what: str, expected: float, integrand: sp.Expr) -> None:
    ages, columns = _example()
    names = {part: sp.Dummy() for part in columns}
    function: Callable[..., np.ndarray] = sp.lambdify(
        list(names.values()), integrand.xreplace(names)
    )
    found = simpson(function(*columns.values()) * ages, x=np.log(ages))
    if not math.isclose(found, expected, rel_tol=1e-8):
        raise Undecided(f"the identity for {what} gives {found} for HIV, and not {expected}")


@cache
def _example() -> tuple[np.ndarray, dict[sp.Expr, np.ndarray | float]]:
    ages = np.geomspace(1e-5, 600, 2001)
    reduction = test_and_treat.reduction(ages)
    return ages, {
        tau: ages,
        g(tau): hiv().intrinsic(ages),
        b(tau): hiv().backward(ages),
        L(tau): reduction,
        H: np.log(reduction),
        phi: float(test_and_treat.speed(hiv())),
    }
