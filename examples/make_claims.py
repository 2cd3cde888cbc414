"""Write claims.csv, a simulated claims file: `python examples/make_claims.py`.

Claims come as a Poisson process with 0.4 a day over two years, and are LogNormal(7, 0.9).
"""

from pathlib import Path

import numpy as np

random = np.random.default_rng(11)
days = np.sort(random.integers(0, 730, random.poisson(0.4 * 730)))
dates, regions = np.datetime64("2024-01-01") + days, random.choice(["north", "south"], days.size)
amounts = random.lognormal(7, 0.9, days.size)
rows = (f"{d},{r},{a:.2f}\n" for d, r, a in zip(dates, regions, amounts, strict=True))
Path(__file__).with_name("claims.csv").write_text("date,region,amount\n" + "".join(rows), encoding="utf-8")
