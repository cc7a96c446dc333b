"""Results written as rasters, layers, tables, figures and reports."""
