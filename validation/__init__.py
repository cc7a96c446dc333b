"""Compares the models with field trials. Run `python -m validation TRIALS_FOLDER`."""
