"""What a plot shows, read back from its axes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import symcomp as sc
from symcomp._cli import main


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_masses_of_several_laws_with_their_names(ax):
    sc.Poisson(4, name="_N").plot(sc.Binomial(10, 0.4) / 3, ax=ax)
    (x, y), (thirds, masses) = (map(np.array, line.get_data()) for line in ax.lines)
    assert y == pytest.approx(stats.poisson(4).pmf(x)) and y.sum() > 0.999
    assert masses == pytest.approx(stats.binom(10, 0.4).pmf((3 * thirds).round())) and masses.sum() > 0.999
    assert ax.get_legend().get_texts()[0].get_text() == "_N ~ Poisson(4)"


def test_an_atom_stands_apart_from_the_density(ax):
    sc.Compound(sc.Poisson(2), sc.Exponential(rate=1)).plot(ax=ax)
    x, y = map(np.array, ax.lines[0].get_data())
    assert y == pytest.approx(np.exp(-2 - x) * np.sqrt(2 / x) * special.i1(np.sqrt(8 * x)))
    assert ax.figure.axes[1].lines[0].get_xydata() == pytest.approx(np.array([[0, np.exp(-2)]]))


def test_a_heavy_tail_gets_log_scales(ax):
    sc.Lomax(2, 1).plot(kind="tail", ax=ax)
    x, y = map(np.array, ax.lines[0].get_data())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert y == pytest.approx((1 + x) ** -2.0) and y[-1] == pytest.approx(1e-6, rel=0.5)


def test_masses_far_apart_are_not_missed(ax):
    sc.Discrete({0: 0.25, 5003: 0.5, 10000: 0.25}).plot(ax=ax)
    assert [mass for mass in ax.lines[0].get_ydata() if mass] == [0.25, 0.5, 0.25]


def test_a_slow_law_gets_fewer_points_and_rough_quantiles(ax, monkeypatch):
    monkeypatch.setattr("symcomp._charts.laws._SECONDS_FOR_POINTS", 0)
    monkeypatch.setattr("symcomp._charts.laws.briefly", lambda *_: None)
    sc.Normal(-3, 1).plot(ax=ax)
    x, y = ax.lines[0].get_data()
    assert len(x) == 9 and -8 < x[0] < -5.5 and -0.5 < x[-1] < 2
    assert y == pytest.approx(stats.norm(-3).pdf(x))


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.png", b"\x89PNG", ["X ~ Exponential(rate=r)", "--at", "r=1,2", "--between", "-1..3"]),
        ("a.pdf", b"%PDF", ["X ~ Uniform(0, 2)", "--show", "X", "--show", "X + 1", "--kind", "cdf"]),
        ("a.svg", b"<?xml", ["exp(-x_1)", "--at", "x_1=0..5", "--linear"]),
    ],
)
def test_the_command_writes_each_format(tmp_path, name, start, words):
    assert main(["plot", *words, "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["Poisson(a)"], "no value for a"),
        (["Poisson(a)", "--at", "a=-1"], "positive"),
        (["Poisson(1)", "--between", "3..1"], "smaller first"),
        (["Poisson(1)", "--between", "-5..-2"], "nothing to show"),
        (["exp(x)"], "--at"),
        (["1 = 1"], "nothing to plot"),
    ],
)
def test_bad_input(tmp_path, capfd, words, message):
    assert main(["plot", *words, "-o", str(tmp_path / "a.png")]) == 2
    assert message in capfd.readouterr().err
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_error_names_the_remedy(monkeypatch):
    monkeypatch.setattr("symcomp._render.plots.find_spec", lambda _: None)
    with pytest.raises(sc.InputError, match="pip install matplotlib"):
        sc.Poisson(1).plot()
