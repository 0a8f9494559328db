# A PSF model for `groundtools generate --psf`. At each energy, P(y, z) = f(y) f(z), where
#   f(x) = (1 + (2x/G)^2)^-a + eta (G/H) (1 - (x/H)^2), and 0 beyond H.
# G is core_width_arcmin, a is core_index, eta is arm_strength, and H is arm_half_length_arcmin.
# offset_arcmin, if given, is where the formula peaks, as [y, z] from the true image of the source.
# residual_map multiplies the formula; delete that line for the formula alone.
# systematic_arcmin is what the model's faults add to the error radius; without it, 0.4 is used.
format_version: 1
residual_map: psf_residual.fits
lines:
- energy_kev: 0.277
  core_width_arcmin: 14.8498
  core_index: 1.59171
  arm_strength: 0.347582
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [-0.05463, 0.1127]
- energy_kev: 0.5
  core_width_arcmin: 14.7356
  core_index: 1.57528
  arm_strength: 0.361703
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [-0.04014, 0.08279]
- energy_kev: 0.525
  core_width_arcmin: 14.6696
  core_index: 1.56674
  arm_strength: 0.361801
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [-0.03852, 0.07944]
- energy_kev: 0.93
  core_width_arcmin: 14.182
  core_index: 1.50435
  arm_strength: 0.360741
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [-0.0122, 0.02515]
- energy_kev: 1.486
  core_width_arcmin: 13.4207
  core_index: 1.39928
  arm_strength: 0.383126
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.02394, -0.04937]
- energy_kev: 1.5
  core_width_arcmin: 13.4072
  core_index: 1.39825
  arm_strength: 0.386582
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.02485, -0.05125]
- energy_kev: 2.98
  core_width_arcmin: 13.7014
  core_index: 1.49034
  arm_strength: 0.427503
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.121, -0.2496]
- energy_kev: 4.0
  core_width_arcmin: 14.2682
  core_index: 1.56631
  arm_strength: 0.397368
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.1873, -0.3863]
- energy_kev: 4.51
  core_width_arcmin: 14.3872
  core_index: 1.5865
  arm_strength: 0.43123
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.1873, -0.3863]
- energy_kev: 6.4
  core_width_arcmin: 17.7969
  core_index: 2.02183
  arm_strength: 0.595852
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.1873, -0.3863]
- energy_kev: 8.05
  core_width_arcmin: 19.9509
  core_index: 2.03979
  arm_strength: 0.839171
  arm_half_length_arcmin: 79.9913
  offset_arcmin: [0.1873, -0.3863]
