"""What a reader should know before the numbers: from the plan, and from the results."""

from collections.abc import Iterator

from simlab.measures.summary import EARLIER
from simlab.store import Study, stop_of

_TELLTALE = ["bias", "sd", "ci_length", "coverage", "power", "failure_rate", "rejection_rate"]


def notes(study: Study) -> list[str]:
    found = [*_idle_keys(study), *_unknown_parameters(study), *_partly_reported(study)]
    remarks = study.summary.attrs.get("remarks", "").splitlines()
    return [*_extent(study), *_earlier(study), *study.manifest["notes"], *remarks, *found]


def _extent(study: Study) -> Iterator[str]:
    cells, settings = study.manifest["cells"], study.manifest["settings"]
    if study.partial:
        done = study.table.groupby(["cell", "estimator"])["replications"].first().sum()
        planned = sum(map(stop_of, cells)) * len(study.manifest["estimators"])
        yield (
            f"PARTIAL results: the run has not finished. {done:,} of {planned:,} fits are done. "
            "To finish it, repeat its command with the same out."
        )
    elif target := settings.get("precision", {}).get("mcse"):
        name, parameter = settings["precision"]["measure"], settings["curve"]["parameter"]
        rows = study.table[study.table["parameter"] == parameter]
        text = (
            f"Each cell ran until the Monte Carlo error of {name} for {parameter} was {target:g}."
        )
        if short := rows.loc[rows[f"{name}_mcse"] > target, "cell"].nunique():
            text += f" {short:,} of {len(cells):,} reached the cap, replications, before that."
        if rows[name].isna().all():
            text = f"No estimator has {name} for {parameter}, so cells stopped at their first look."
        yield text


def _earlier(study: Study) -> Iterator[str]:
    if study.table["note"].str.contains(EARLIER).any():
        yield (
            "Some replications were fitted by an earlier release, and give the same estimates "
            "today. They lack the warnings and diagnostics that were added since, so the effective "
            "F and the warning rates rest on the others. To close that gap, choose a new out."
        )


def _idle_keys(study: Study) -> Iterator[str]:
    table = study.table[study.table["failure_rate"] < 1]
    telltale = [name for name in _TELLTALE if name in table]
    for key in (key for key in study.swept if key != "scenario"):
        others = [each for each in study.swept if each != key] + ["estimator", "parameter"]
        alike = table.groupby(others, dropna=False)
        if alike.size().max() > 1 and (alike[telltale].nunique(dropna=False) == 1).all(axis=None):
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


def _partly_reported(study: Study) -> Iterator[str]:
    table = study.table
    fits = (table["replications"] * (1 - table["failure_rate"])).round()
    for count, what, measures in (
        ("estimates", "a point estimate", "bias, SD and RMSE"),
        ("sets", "a confidence set", "coverage, power and length"),
    ):
        shares = (table[count] / fits)[(table[count] > 0) & (table[count] < fits)]
        for label, row in shares.groupby(table["estimator"]).idxmin().items():
            yield (
                f"{label} gives {what} in only some fits, in one cell {table.at[row, count]:,} of "
                f"{fits[row]:,.0f} for {table.at[row, 'parameter']}. Its {measures} rest on those "
                "alone."
            )
