"""The Dirichlet-process estimate of differential entropy: Tables 1 to 5."""

from collections.abc import Iterator

import numpy as np
import scipy.stats

from benchmarks.reproduce.row import Row, mean_and_error, runs
from entrowatch import stats

TITLE = "Al-Labadi, Patel, Vakiloroayaei and Wan: a Bayesian estimate of entropy"

TOLERANCE = 0.03
COLUMNS = (0.05, 1, 5, "vasicek", "ebrahimi")
# For each n, the mean estimate in each of the columns: three concentrations and two rivals.
TABLES = {
    "Table 1, uniform": (
        scipy.stats.uniform(),
        {
            10: (-0.017, 0.517, 0.767, -0.410, -0.154),
            20: (-0.050, 0.418, 0.657, -0.260, -0.102),
            50: (-0.051, 0.230, 0.496, -0.150, -0.051),
        },
    ),
    "Table 2, exponential": (
        scipy.stats.expon(),
        {
            10: (0.891, 1.057, 1.175, 0.575, 0.831),
            20: (0.937, 1.148, 1.208, 0.752, 0.910),
            50: (0.956, 1.137, 1.222, 0.864, 0.964),
        },
    ),
    "Table 3, normal": (
        scipy.stats.norm(),
        {
            10: (1.112, 1.183, 1.207, 0.869, 1.1253),
            20: (1.223, 1.251, 1.282, 1.092, 1.251),
            50: (1.331, 1.332, 1.340, 1.258, 1.358),
        },
    ),
    "Table 4, Weibull": (
        scipy.stats.weibull_min(2, scale=0.5),
        {
            10: (-0.200, 0.379, 0.652, -0.641, -0.385),
            20: (-0.195, 0.278, 0.509, -0.417, -0.258),
            50: (-0.170, 0.094, 0.330, -0.269, -0.169),
        },
    ),
}

SAMPLE = (1.884, 5.289, 20.890, 20.093, 21.007, 15.261, 7.716, 18.979, 27.537, 10.291, 31.048)
SAMPLE += (1.215, 13.564, 14.966, 24.896, 10.849)
BASES = {
    "N(0, 1)": (scipy.stats.norm(), 3.402, 3.352),
    "N(3, 9)": (scipy.stats.norm(3, 3), 3.407, 3.393),
    "t(1)": (scipy.stats.t(1), 3.407, 3.735),
    "exponential": (scipy.stats.expon(), 3.402, 3.143),
    "uniform": (scipy.stats.uniform(), 3.398, 3.118),
}


def reproduce(effort: float) -> Iterator[Row]:
    rng, base = np.random.default_rng(2019), scipy.stats.norm()
    for table, (law, rows) in TABLES.items():
        for n, papers in rows.items():
            samples = law.rvs((runs(2000, effort), n), random_state=rng)
            for column, paper in zip(COLUMNS, papers, strict=True):
                if isinstance(column, str):
                    case = column
                    results = [stats.differential_entropy(x, column) for x in samples]
                else:
                    # The mean over samples needs few draws for each; the paper makes 1000.
                    case = f"a={column}"
                    results = [
                        stats.bayesian_entropy(x, column, 20, rng, base=base) for x in samples
                    ]
                ours, error = mean_and_error([result.value for result in results])
                yield Row(table, f"n={n} {case}", ours, error, paper, TOLERANCE)
    draws = runs(20_000, effort)
    for name, (base, *papers) in BASES.items():
        for concentration, paper in zip((0.05, 5), papers, strict=True):
            result = stats.bayesian_entropy(SAMPLE, concentration, draws, rng, base=base)
            case, error = f"{name} a={concentration}", result.std_error / draws**0.5
            yield Row("Table 5, base measures", case, result.value, error, paper, TOLERANCE)
