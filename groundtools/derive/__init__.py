"""One module for each uploadable product.

Later products are measured by running `onboard_model` with the earlier ones as rounded for upload.
"""
