"""One integral model for jets, plumes and puffs, whether dense, buoyant or passive.

`starts` describes a source, `integral` follows the cloud from it, `mixing` gives the cloud's temperature
and density, and `plume` and `puff` turn the path into concentrations.
"""
