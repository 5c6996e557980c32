"""The equilibrium of travellers who misjudge costs: loadings, and their fixed point. Private.

A *loading* says where travellers go at given travel times and a given credit price. Read in order:

- `loading.py`: what every loader does, and the costs that travellers perceive.
- `closed_form.py`: the exact loading, where no O-D pair has more than two routes.
- `sampled.py`: the Monte Carlo loading for any network, with `draws.py` and `groups.py`.
- `decomposition.py`: the flows and the price that a loading gives back unchanged.
- `newton.py`: a quicker way to the same, for small networks that have the closed form.
"""
