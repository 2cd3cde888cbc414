"""Seeded composite models, as sheet text for the variable S."""

from random import Random


def _pick(random, *options):
    return random.choice(options)


def family(random):
    scale = _pick(random, "1", "1/2", "3", "40")
    return _pick(
        random,
        f"LogNormal({_pick(random, -1, 0, 2)}, {_pick(random, 0.3, 1, 2)})",
        f"Lomax({_pick(random, 0.8, 1.5, 4)}, {scale})",
        f"Pareto({_pick(random, 1, 2.5)}, minimum={scale})",
        f"Weibull({_pick(random, 0.5, 1.5, 3)}, {scale})",
        f"Burr({_pick(random, 1, 2)}, {_pick(random, 1.5, 3)}, {scale})",
        f"Gamma({_pick(random, 0.3, 2, 7.5)}, scale={scale})",
        f"InverseGaussian({scale}, {_pick(random, 0.5, 4)})",
        f"InverseGamma({_pick(random, 1.5, 3)}, {scale})",
        f"BetaPrime({_pick(random, 0.7, 2)}, 2.5, {scale})",
    )


def claim(random):
    one, other, cut = family(random), family(random), _pick(random, 1, 2, 4)
    return _pick(
        random,
        one,
        one,
        f"Layer({one}, 0, {cut})",
        f"Layer({one}, {cut}/2)",
        f"Layer({one}, 1/2, {cut})",
        f"Mixture([{one}, {other}], [0.9, 0.1])",
        f"Mixture([{one}, 2*{one}, 0], [0.5, 0.3, 0.2])",
        f"Mixture([Given(Y, Y < 50), {cut} + {other}], [0.8, 0.2])",
        f"Mixture([{one}, {cut}], [0.7, 0.3])",
        f"Equilibrium(Layer({one}, 0, {cut}))",
        f"Density(exp(-x/{cut})*piecewise((2, x < 1), 1), x, 0, oo)",
    )


def count(random):
    return _pick(
        random,
        f"Poisson({_pick(random, 0.1, 2, 10, 150, 3000)})",
        f"NegativeBinomial({_pick(random, 0.5, 3, 80)}, mean={_pick(random, 1, 6, 200)})",
        f"Binomial({_pick(random, 3, 20, 400)}, 0.4)",
        "Discrete({0: 0.5, 1: 0.3, 3: 0.1, 12: 0.1})",
        "Mixture([Poisson(2), Poisson(150)], [0.95, 0.05])",
        "Poisson(3) + 5*Bernoulli(0.1)",
        "Truncated(Poisson(2), 1)",
        "Logarithmic(0.6)",
        "NeymanA(2, 1.5)",
    )


def model(seed):
    random = Random(seed)
    total = f"Compound({count(random)}, {claim(random)})"
    return "Y ~ LogNormal(2, 1.5); S ~ " + _pick(
        random, total, total, total, f"{total} + {claim(random)}", f"{family(random)} + {claim(random)}"
    )
