"""The papermill driver behind reproduce.sh and ``tcslib reproduce``."""
