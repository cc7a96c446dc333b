"""Making a study's inputs from public data: populations from buildings, wind roses from hourly records."""
