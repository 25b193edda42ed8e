"""Published studies: their numbers, and how ours are compared with them.

A paper is an ordinary experiment file and a package of the same name, which defines `PAPER`.
Throughout, "published" numbers are the paper's and "ours" are those of simlab's run.
"""

# Each paper's name, as `simlab reproduce` takes it, with its authors and its subject.
PAPERS = {
    "boucher2025": "Boucher and Houndetoungan (2025): links that are known only in part",
    "bramoulle2009": "Bramoullé, Djebbari and Fortin (2009): density and intransitivity",
    "jochmans2023": "Jochmans (2023): self-selected peers",
    "lewbel2023": "Lewbel, Qu and Tang (2023): networks that nobody observed",
    "li2016": "Li and Zhao (2016): binary choices with many equilibria",
    "packalen2010": "Packalen (2010): coverage and power of potential instrumental variables",
}
