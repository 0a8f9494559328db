"""The studies of the paper's section 4, run on a release."""
