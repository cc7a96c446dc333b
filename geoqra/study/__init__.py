"""Reading a study: its file, layers, tables and wind roses."""

from geoqra.study.text import read_toml

__all__ = ["read_toml"]
