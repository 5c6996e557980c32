"""Around a computation: parallel batches, their cache, saved files and notebook parameters."""
