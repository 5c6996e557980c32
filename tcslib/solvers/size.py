"""How large a network is, and what is done differently as networks grow."""

from ..model.network import Network

# From here on, threads share the search for routes, and standard errors use fewer draws.
# Sioux Falls (1,824) and Anaheim (34,732) are below it.
MEDIUM = 100_000
# From here on, a deterministic solve shows its progress. A design tries its starts more briefly,
# and reports from fewer draws.
# Winnipeg (382,860) and Chicago-Sketch (1.1 million) are above it.
LARGE = 300_000
# From here on, a design also searches on fewer draws, and its benchmarks are solved less finely.
# Berlin-Center (24 million) is above it.
HUGE = 5_000_000

# The work of one sampled loading is the size × the draws. Below this it takes a few milliseconds,
# so a tight market can have more draws than the default.
QUICK_LOADING = 4_000_000
# Above this, a solve takes seconds. It shows its progress, and a design is first confirmed on
# fewer draws.
SLOW_LOADING = 10_000_000


def size(network: Network) -> int:
    """Origins × links: about the links visited in finding shortest routes from every origin."""
    return len(network.graph.origin) * network.n_links
