"""What a study file may say. Descriptions here feed the reference page and the QGIS forms."""
