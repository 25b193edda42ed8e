"""The papers that several generators, DGPs or estimators cite. Others cite theirs in place."""

BOUCHER_HOUNDETOUNGAN = (
    "Boucher, V. and Houndetoungan, A. (2025). Estimating peer effects using partial network "
    "data. Working paper, version of March 2025."
)
BRAMOULLE_DJEBBARI_FORTIN = (
    "Bramoullé, Y., Djebbari, H. and Fortin, B. (2009). Identification of peer effects through "
    "social networks. Journal of Econometrics 150, 41–55."
)
JOCHMANS = (
    "Jochmans, K. (2023). Peer effects and endogenous social interactions. Journal of "
    "Econometrics 235, 1203–1214."
)
KELEJIAN_PRUCHA = (
    "Kelejian, H. H. and Prucha, I. R. (2010). Specification and estimation of spatial "
    "autoregressive models with autoregressive and heteroskedastic disturbances. Journal of "
    "Econometrics 157, 53–67."
)
LI_ZHAO = (
    "Li, T. and Zhao, L. (2016). A partial identification subnetwork approach to discrete games in "
    "large networks: an application to quantifying peer effects. Working paper."
)
