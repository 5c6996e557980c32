"""All compiled code, on plain arrays. Private: the solvers are its only callers."""
