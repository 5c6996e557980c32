"""The papermill driver behind reproduce.sh."""
