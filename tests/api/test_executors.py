"""Grids and sheets, in place and on each kind of executor."""

import json
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import pytest
import sympy as sp

import symcomp as sc
from symcomp._sheet.grid import read_grid
from symcomp._sheet.reader import read_expression
from symcomp._tables.grids import batches

lam, k = sp.symbols("lambda k")


@pytest.fixture(scope="module", params=["none", "threads", "processes", "dask"])
def executor(request, tmp_path_factory):
    if request.param == "none":
        yield None
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=1,
                threads_per_worker=2,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=str(tmp_path_factory.mktemp("dask")),
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def test_a_grid(executor):
    mass = sc.P(sp.Eq(sc.Poisson(lam), k))
    rows = sc.tabulate(mass, {k: range(4), lam: [0.1, -1, 3]}, 25, binary64=True, executor=executor).rows
    points = [(count, mean) for count in range(4) for mean in (0.1, -1, 3)]
    for row, (count, mean) in zip(rows, points, strict=True):
        assert row.at == {k: count, lam: sp.Rational(mean)}
        if mean < 0:
            assert row.value is None and "positive" in row.reason
            continue
        with mpmath.workdps(40):
            expected = mpmath.exp(-mean) * mpmath.mpf(mean) ** count / math.factorial(count)
            assert abs(row.value / expected - 1) < 1e-24
            assert row.binary64 == float(expected)


def test_a_sheet(executor, tmp_path):
    (path := tmp_path / "a.sym").write_text("N ~ Poisson(2)\n[mean] E(N) = 2\n2x = 1\nVar(N) = 4\n")
    verdicts = sc.verify_sheet(path, executor=executor)
    assert [(v.label, v.line, v.verdict) for v in verdicts] == [
        ("mean", 2, "proved"),
        (None, 3, "error"),
        (None, 4, "refuted"),
    ]


def test_the_recorded_model_reads_back_with_its_links(tmp_path):
    count = sc.Poisson(lam)
    covariance = sc.Cov(count, sc.Compound(count, sc.Exponential(rate=2)))
    sc.tabulate(covariance, {lam: 3}, 5).save(tmp_path / "a.json")
    saved = json.loads((tmp_path / "a.json").read_text())
    again = read_expression(saved["model"])
    assert saved["values"][0]["value"] == "1.5000"
    assert sc.evaluate(again, dict.fromkeys(again.free_symbols, 3)) == 1.5


def test_points_of_one_law_stay_together_with_the_largest_first():
    points = read_grid(["k=0..2", "a=1,2"])
    runs = batches(read_expression("P(Poisson(a) = k)"), points, 2)
    assert [[points[i].shown["a"] + points[i].shown["k"] for i in run] for run in runs] == [
        ["22", "20", "21"],
        ["12", "10", "11"],
    ]


@pytest.mark.parametrize(
    ("grid", "options"), [({}, {}), ({k: []}, {}), ({"k": 1}, {}), ([1], {}), ({k: 1}, {"executor": 4})]
)
def test_bad_input(grid, options):
    with pytest.raises(sc.InputError):
        sc.tabulate(k, grid, **options)
