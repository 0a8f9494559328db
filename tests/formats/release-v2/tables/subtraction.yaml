# What a source looks like in C, for a kernel that is not the PSF. It takes the place of W in
# equations 18 to 22, as the real part of the sum of coefficients[m][l] exp(2 pi i (k i + l j) /
# N_D) / N_D^2, where k = m - (rows - 1) / 2. Without it, W is that of equation 19.
table: subtraction
table_id: 13
format_version: 1
fields:
  # Frequencies along y. It is odd.
  rows:
    unit: ""
    value: 9
  # Frequencies along z, from 0.
  columns:
    unit: ""
    value: 5
  # The real and imaginary parts.
  coefficients:
    unit: ""
    value:
      - [[0.0058368, 0.0], [0.0019287, 0.0], [9.19e-05, 0.0], [3.41e-05, 0.0], [6.3e-06, 0.0]]
      - [[0.023195, 0.0], [0.0089138, 0.0], [0.0008561, 0.0], [0.0002279, 0.0], [3.41e-05, 0.0]]
      - [[0.0757709, 0.0], [0.0316247, 0.0], [0.0036961, 0.0], [0.0008561, 0.0], [9.19e-05, 0.0]]
      - [[0.2967501, 0.0], [0.1547751, 0.0], [0.0316247, 0.0], [0.0089138, 0.0], [0.0019287, 0.0]]
      - [[1.0, 0.0], [0.5935002, 0.0], [0.1515419, 0.0], [0.0463899, 0.0], [0.0116735, 0.0]]
      - [[0.2967501, 0.0], [0.1547751, 0.0], [0.0316247, 0.0], [0.0089138, 0.0], [0.0019287, 0.0]]
      - [[0.0757709, 0.0], [0.0316247, 0.0], [0.0036961, 0.0], [0.0008561, 0.0], [9.19e-05, 0.0]]
      - [[0.023195, 0.0], [0.0089138, 0.0], [0.0008561, 0.0], [0.0002279, 0.0], [3.41e-05, 0.0]]
      - [[0.0058368, 0.0], [0.0019287, 0.0], [9.19e-05, 0.0], [3.41e-05, 0.0], [6.3e-06, 0.0]]
