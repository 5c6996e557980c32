"""The equilibrium of travellers who misjudge costs: loadings, and their fixed point. Private."""
