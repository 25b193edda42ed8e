"""What a reader should know before the numbers: from the plan, and from the results."""

from collections.abc import Iterator

from simlab.measures.summary import EARLIER
from simlab.report.design import distinct_fits
from simlab.store import Study, stop_of

# A swept setting that changes none of these measures is reported as having no effect.
_TELLTALE = ["bias", "sd", "ci_length", "coverage", "power", "failure_rate", "rejection_rate"]


def notes(study: Study) -> list[str]:
    """Return a study's notes, as paragraphs."""
    remarks = study.summary.attrs.get("remarks", "").splitlines()
    return [
        *(_progress(study) if study.partial else _precision(study)),
        *_earlier_release(study),
        *dict.fromkeys([*study.manifest["notes"], *remarks]),
        *_idle_keys(study),
        *_unknown_parameters(study),
        *_partly_reported(study),
    ]


def _progress(study: Study) -> Iterator[str]:
    """Say how far an unfinished run has come."""
    fits = distinct_fits(study.manifest)
    replications = study.table.groupby(["cell", "estimator"])["replications"].first()
    done = replications[replications.index.isin(fits)].sum()
    planned = sum(stop_of(study.manifest["cells"][cell]) for cell, _ in fits)
    yield (
        f"PARTIAL results: the run has not finished. {done:,} of {planned:,} fits are done. "
        "To finish it, repeat its command with the same out."
    )


def _precision(study: Study) -> Iterator[str]:
    """Say by what rule the cells stopped, if they ran until a measure was precise enough."""
    settings = study.manifest["settings"]
    target = settings.get("precision", {}).get("mcse")
    if not target:
        return
    measure = settings["precision"]["measure"]
    parameter = settings["curve"]["parameter"]
    rows = study.table[study.table["parameter"] == parameter]
    if rows[measure].isna().all():
        yield f"No estimator has {measure} for {parameter}, so cells stopped at their first look."
        return
    text = f"Each cell ran until the Monte Carlo error of {measure} for {parameter} was {target:g}."
    if capped := rows.loc[rows[f"{measure}_mcse"] > target, "cell"].nunique():
        total = len(study.manifest["cells"])
        text += f" {capped:,} of {total:,} reached the cap, replications, before that."
    yield text


def _earlier_release(study: Study) -> Iterator[str]:
    """Say what the replications that an earlier release fitted are lacking."""
    if study.table["note"].str.contains(EARLIER).any():
        yield (
            "Some replications were fitted by an earlier release, and give the same estimates "
            "today. They lack the warnings and diagnostics that were added since, so the effective "
            "F and the warning rates rest on the others. To close that gap, choose a new out."
        )


def _idle_keys(study: Study) -> Iterator[str]:
    """Point out each swept setting whose values all give the same results."""
    table = study.table[study.table["failure_rate"] < 1]
    telltale = [name for name in _TELLTALE if name in table]
    for key in study.swept:
        if key == "scenario":
            continue
        others = [other for other in study.swept if other != key]
        alike = table.groupby([*others, "estimator", "parameter"], dropna=False)
        if alike.size().max() > 1 and (alike[telltale].nunique(dropna=False) == 1).all(axis=None):
            yield f"{key} changes no result: with the other settings, it has no effect."


def _unknown_parameters(study: Study) -> Iterator[str]:
    """Point out the parameters that an estimator reports and that have no true value."""
    table = study.table
    known = table.loc[table["truth"].notna(), "parameter"].unique()
    strays = table[(table["estimates"] + table["sets"] > 0) & ~table["parameter"].isin(known)]
    for label, names in strays.groupby("estimator")["parameter"].unique().items():
        yield (
            f"{label} reports {', '.join(names)}, for which there is no true value, and so no bias "
            f"or coverage. The DGP's parameters are {', '.join(known)}."
        )


def _partly_reported(study: Study) -> Iterator[str]:
    """Point out the estimators that give a point or a set in only some successful fits."""
    table = study.table
    fits = (table["replications"] * (1 - table["failure_rate"])).round()
    for column, what, measures in (
        ("estimates", "a point estimate", "bias, SD and RMSE"),
        ("sets", "a confidence set", "coverage, power and length"),
    ):
        counts = table[column]
        shares = (counts / fits)[(counts > 0) & (counts < fits)]
        for label, worst in shares.groupby(table["estimator"]).idxmin().items():
            yield (
                f"{label} gives {what} in only some fits, in one cell {counts[worst]:,} of "
                f"{fits[worst]:,.0f} for {table.at[worst, 'parameter']}. Its {measures} rest on "
                "those alone."
            )
