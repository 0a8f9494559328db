"""Every fit to photons uses this package's Poisson likelihood, components and source search.

A `SkyModel` of sources, backgrounds and a PSF is fitted to some `Dataset`s, with lmfit's parameters
and our own Poisson solver, in `likelihood.py`. `source_search.py` adds sources to the model.
"""
