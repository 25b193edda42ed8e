"""What a reader should know before the numbers: from the plan, and from the results."""

from collections.abc import Iterator

from simlab.engine.study import Study

_TELLTALE = ["bias", "sd", "ci_length", "coverage", "power", "failure_rate"]


def notes(study: Study) -> list[str]:
    return [*study.manifest["notes"], *_idle_keys(study), *_unknown_parameters(study)]


def _idle_keys(study: Study) -> Iterator[str]:
    table = study.table[study.table["failure_rate"] < 1]
    for key in (key for key in study.swept if key != "scenario"):
        others = [each for each in study.swept if each != key] + ["estimator", "parameter"]
        alike = table.groupby(others, dropna=False)
        if alike.size().max() > 1 and (alike[_TELLTALE].nunique(dropna=False) == 1).all(axis=None):
            yield f"{key} changes no result: with the other settings, it has no effect."


def _unknown_parameters(study: Study) -> Iterator[str]:
    table = study.table
    known = table.loc[table["truth"].notna(), "parameter"].unique()
    strays = table[(table["estimates"] + table["sets"] > 0) & ~table["parameter"].isin(known)]
    for label, names in strays.groupby("estimator")["parameter"].unique().items():
        yield (
            f"{label} reports {', '.join(names)}, for which there is no true value, and so no bias "
            f"or coverage. The DGP's parameters are {', '.join(known)}."
        )
