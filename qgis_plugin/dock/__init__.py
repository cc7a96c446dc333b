"""The dock: from layers to a verdict."""
