import json
from pathlib import Path

import numpy as np
import pytest

from symcomp._cli import main

CLAIMS = str(Path(__file__).parents[2] / "examples" / "claims.csv")


def test_fit_selects_scales_and_plots(capsys, tmp_path):
    words = ["--where", "Region = north", "--scale", "0.001", "--plot", str(tmp_path / "fit.png"), "--json"]
    assert main(["fit", CLAIMS, "--law", "exponential", "--column", "AMOUNT", *words]) == 0
    found = json.loads(capsys.readouterr().out)
    rows = np.genfromtxt(CLAIMS, delimiter=",", names=True, dtype=None, encoding="utf-8")
    amounts = rows["amount"][rows["region"] == "north"] / 1000
    assert found["n"] == amounts.size
    assert found["parameters"]["rate"] == pytest.approx(1 / amounts.mean())
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_check_mentions_tied_dates(capsys):
    assert (
        main(["check", CLAIMS, "--time", "date", "--amount", "amount", "--split", "2025-01-01", "--json"])
        == 0
    )
    dates = np.loadtxt(CLAIMS, "datetime64[D]", delimiter=",", skiprows=1, usecols=0)
    assert json.loads(capsys.readouterr().out)["notes"][0].startswith(
        f"{dates.size - np.unique(dates).size} dates"
    )


def test_a_value_that_the_law_cannot_take_is_named_with_its_line(capsys):
    assert main(["fit", CLAIMS, "--law", "Poisson", "--column", "amount"]) == 2
    assert "line 2, column amount" in capsys.readouterr().err
