"""Reading a study: its file, layers, tables and wind roses."""
