# A PSF model for `groundtools generate --psf`. At each energy, P(y, z) = f(y) f(z), where
#   f(x) = (1 + (2x/G)^2)^-a + eta (G/H) (1 - (x/H)^2), and 0 beyond H.
# G is core_width_arcmin, a is core_index, eta is arm_strength, and H is arm_half_length_arcmin.
# offset_arcmin, if given, is where the formula peaks, as [y, z] from the true image of the source.
# residual_map multiplies the formula; delete that line for the formula alone.
# systematic_arcmin is what the model's faults add to the error radius; without it, 0.4 is used.
format_version: 1
lines:
- energy_kev: 0.277
  core_width_arcmin: 12.86
  core_index: 1.394
  arm_strength: 0.332
  arm_half_length_arcmin: 80.0
- energy_kev: 0.525
  core_width_arcmin: 12.75
  core_index: 1.378
  arm_strength: 0.347
  arm_half_length_arcmin: 80.0
- energy_kev: 0.93
  core_width_arcmin: 12.86
  core_index: 1.391
  arm_strength: 0.363
  arm_half_length_arcmin: 80.0
- energy_kev: 1.486
  core_width_arcmin: 12.6
  core_index: 1.348
  arm_strength: 0.401
  arm_half_length_arcmin: 80.0
- energy_kev: 2.98
  core_width_arcmin: 12.18
  core_index: 1.36
  arm_strength: 0.821
  arm_half_length_arcmin: 80.0
- energy_kev: 4.51
  core_width_arcmin: 12.49
  core_index: 1.414
  arm_strength: 1.074
  arm_half_length_arcmin: 80.0
- energy_kev: 6.4
  core_width_arcmin: 15.45
  core_index: 1.802
  arm_strength: 1.484
  arm_half_length_arcmin: 80.0
- energy_kev: 8.05
  core_width_arcmin: 17.32
  core_index: 1.818
  arm_strength: 2.09
  arm_half_length_arcmin: 80.0
