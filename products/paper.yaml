# The settings of products/paper. Its date lies before the baseline's, so that in this folder the
# baseline is the release in force.
flight_software: paper
release: {name: paper, valid_from: 2025-01-01}
