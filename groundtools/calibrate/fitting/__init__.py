"""What all fits to photons share: the Poisson likelihood, its components, and the source search.

A `SkyModel` of sources, backgrounds and a PSF is fitted to some `Dataset`s, with lmfit's parameters
and our own Poisson solver, in `likelihood.py`. `source_search.py` adds sources to the model.
"""
