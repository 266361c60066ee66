"""True against named causes, and the coverage of their error bars.

    python -m benchmarks.causes [--trials N]

Each trial draws its own SPAM and shot noise. The pair gets a quarter of the trials.
"""

import argparse
from collections import Counter
from functools import partial

import numpy as np
from loky import ProcessPoolExecutor

import qiskit_tdmarkov as tdm
from benchmarks.calibration import heading, share, show
from tests.hidden import CASES, in_order

NO_NAME = ["ambiguous", "unexplained"]


def trial(seed, name):
    return tdm.analyze(CASES[name].measure(seed), progress=False).explanation


def named(explanation):
    if explanation.label in ("ambiguous", "unexplained"):
        return explanation.label
    return label([cause.kind for cause in in_order(explanation.causes)])


def label(kinds):
    counts = Counter(kinds).items()
    return " + ".join(kind if n == 1 else f"{n} {kind}s" for kind, n in counts) or "none"


def truth(case):
    return "not in the list" if case.causes is None else label([kind for kind, _ in case.causes])


def confusion(results):
    heading("Named causes", "Process", "True causes", "Trials", "Right", *NO_NAME, "Other names")
    for name, found in results.items():
        counts, true = Counter(map(named, found)), truth(CASES[name])
        cells = [counts.pop(column, "") for column in [true, *NO_NAME]]
        show(name, true, len(found), *cells, ", ".join(f"{k} ({n})" for k, n in counts.items()))


def coverage(results):
    pulls = {}
    for name, found in results.items():
        case = CASES[name]
        for each in found:
            if not case.causes or named(each) != truth(case):
                continue
            causes = zip(in_order(each.causes), case.causes, strict=True)
            pairs = [(cause.parameters, values) for cause, (_, values) in causes]
            for fitted, values in [*pairs, (each.parameters, case.own)]:
                for key, value in values.items():
                    pull = abs(fitted[key].n - value) / fitted[key].s
                    pulls.setdefault(key.split("_q")[0], []).append(pull)
    title = "Coverage, where the causes were named rightly"
    heading(title, "Quantity", "Estimates", "Within 1σ", "Within 2σ")
    for key, values in pulls.items():
        show(key, len(values), share(np.less(values, 1)), share(np.less(values, 2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100)
    trials, results = parser.parse_args().trials, {}
    with ProcessPoolExecutor() as pool:
        for row, (name, case) in enumerate(CASES.items()):
            count = max(trials // 4, 1) if case.channels.shape[1] > 4 else trials
            seeds = range(row * trials, row * trials + count)
            results[name] = list(pool.map(partial(trial, name=name), seeds))
    confusion(results)
    coverage(results)


if __name__ == "__main__":
    main()
