"""The papers whose methods a study used."""

from typing import Any

# Each with the classes, or the estimators' options, that rest on it.
_REFERENCES = {
    "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation in a "
    "complete system of stochastic equations. Annals of Mathematical Statistics 20, 46–63.": (
        "AndersonRubin",
    ),
    "Andrews, D. W. K. and Soares, G. (2010). Inference for parameters defined by moment "
    "inequalities using generalized moment selection. Econometrica 78, 119–157.": (
        "SubnetworkBounds",
    ),
    "Boucher, V. and Houndetoungan, A. (2025). Estimating peer effects using partial network "
    "data. Working paper, version of March 2025.": ("SimulatedGmm", "DyadicLogit"),
    "Bramoullé, Y., Djebbari, H. and Fortin, B. (2009). Identification of peer effects through "
    "social networks. Journal of Econometrics 150, 41–55.": (
        *("Tsls", "G2sls", "Liml", "AndersonRubin", "SmallWorld", "Calibrated"),
    ),
    "Fuller, W. A. (1977). Some properties of a modification of the limited information "
    "estimator. Econometrica 45, 939–953.": ("Liml",),
    "Jochmans, K. (2023). Peer effects and endogenous social interactions. Journal of "
    "Econometrics 235, 1203–1214.": ("LeaveOwnOut", "DegreeHeterogeneity", "Transitivity", "Wheel"),
    "Johnsson, I. and Moon, H. R. (2021). Estimation of peer effects in endogenous social "
    "networks: control function approach. Review of Economics and Statistics 103, 328–345.": (
        "ControlFunction",
    ),
    "Kelejian, H. H. and Prucha, I. R. (2010). Specification and estimation of spatial "
    "autoregressive models with autoregressive and heteroskedastic disturbances. Journal of "
    "Econometrics 157, 53–67.": ("correlated_errors=True",),
    "Kojevnikov, D., Marmer, V. and Song, K. (2021). Limit theorems for network dependent random "
    "variables. Journal of Econometrics 222, 882–908.": ("covariance=network",),
    "Lee, L.-F. (2004). Asymptotic distributions of quasi-maximum likelihood estimators for "
    "spatial autoregressive models. Econometrica 72, 1899–1925.": ("Qml",),
    "Lee, L.-F., Liu, X. and Lin, X. (2010). Specification and estimation of social interaction "
    "models with network structures. Econometrics Journal 13, 145–176.": ("Qml",),
    "Leung, M. P. (2022). Causal inference under approximate neighborhood interference. "
    "Econometrica 90, 267–293.": ("covariance=network",),
    "Lewbel, A., Qu, X. and Tang, X. (2023). Social networks with unobserved links. Journal of "
    "Political Economy 131(4).": ("UnobservedLinks",),
    "Li, T. and Zhao, L. (2016). A partial identification subnetwork approach to discrete games in "
    "large networks: an application to quantifying peer effects. Working paper.": (
        *("SubnetworkBounds", "BinaryGame"),
    ),
    "Lin, X. and Lee, L.-F. (2010). GMM estimation of spatial autoregressive models with unknown "
    "heteroskedasticity. Journal of Econometrics 157, 34–52.": ("Gmm",),
    "Packalen, M. (2010). Identification and estimation of social interactions through variation "
    "in equilibrium influence. Working paper.": ("PotentialIv",),
}


def references(manifest: dict[str, Any]) -> list[str]:
    configurations = [cell["configuration"] for cell in manifest["cells"]]
    targets = {
        str(each.get("_target_", each["target"]))
        for own in configurations
        for each in (own["network"], own["dgp"], *own["estimator"].values())
    }
    options = {
        f"{key}={value}"
        for own in configurations
        for each in own["estimator"].values()
        for key, value in each.items()
    }
    classes = (each.rpartition(".")[2] for each in targets if each.startswith("simlab."))
    return cited(*classes, *options)


def cited(*classes: str) -> list[str]:
    return [text for text, users in _REFERENCES.items() if set(users) & set(classes)]
