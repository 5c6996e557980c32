"""The equilibrium of travellers who make no errors. Private."""
