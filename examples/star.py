"""Peer effects in Project STAR, by the specification of Lewbel, Qu and Tang (2023, section VII).

    python examples/star.py STUDENTS.csv [SEED]

The file has one row for each third-grade student. docs/unobserved_links.md lists its columns.
"""

import sys

import numpy as np
import pandas as pd

import simlab

COVARIATES = ["absent", "motivation", "math2"]
SPECIFICATION = {
    "restrictions": ["context[absent]=0"],
    "shared": ["own", "context"],
    "environment": "size",
    "condition_on": "birthdays",
    "order_by": "days_younger",
    "group_covariates": ["teacher_years"],
    "standardise": False,
    "bootstrap": 1000,
    "tests": True,
    "counterfactuals": True,
}


def read_students(path: str) -> pd.DataFrame:
    """The classes of 15 to 25. A missing value becomes the mean of those that are there."""
    students = pd.read_csv(path)
    count = students.groupby("group")["group"].transform("size")
    students = students.assign(size=np.where(count <= 20, "small", "large"))[count.between(15, 25)]
    students["math2"] = (students["math2"] - students["math2"].mean()) / students["math2"].std()
    filled = ["math3", *COVARIATES, "teacher_years"]
    students[filled] = students[filled].fillna(students[filled].mean())
    dispersion = students.groupby("group")["days_younger"].transform("std")
    return students.assign(birthdays=np.where(dispersion > 365.25 / 2, "spread", "close"))


def fit(students: pd.DataFrame, seed: int = 0, **changes: object):
    return simlab.fit(
        students,
        outcome="math3",
        covariates=COVARIATES,
        group="group",
        estimator={"unobserved_links": SPECIFICATION | changes},
        seed=seed,
    )


def main(path: str, seed: str = "0") -> None:
    students = read_students(path)
    print(f"{students['group'].nunique()} classes, {len(students):,} students")
    for step_1 in ("pairwise", "pooled"):
        print(f"\nstep_1={step_1}", fit(students, int(seed), step_1=step_1), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
