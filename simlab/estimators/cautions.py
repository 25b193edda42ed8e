"""Warnings for standard errors that are known to be too small in some designs."""

from simlab.core.sample import Block, networks_of

_FEW_CLUSTERS = 20
_SMALL_NETWORK = 10


def few_clusters(block: Block, remedy: str, least: int = _FEW_CLUSTERS) -> dict[int, str]:
    if len(networks_of(block).first.sizes) >= least:
        return {}
    message = f"Clustered on fewer than {least} networks, intervals are too short. {remedy}"
    return dict.fromkeys(range(len(block)), message)


def small_networks(block: Block) -> dict[int, str]:
    if networks_of(block).first.sizes.mean() >= _SMALL_NETWORK:
        return {}
    message = (
        "Removing the means of networks this small shrinks the residuals, and intervals are too "
        "short. Use covariance=cluster, or small_sample=true."
    )
    return dict.fromkeys(range(len(block)), message)
