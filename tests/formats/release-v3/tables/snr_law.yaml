# The detection and the error radius of the paper's software (step 14). A set that holds this
# table is for that software.
table: snr_law
table_id: 14
format_version: 1
fields:
  # A source is detected above this SNR.
  threshold:
    unit: ""
    value: 4.76671
  # The statistical part of r90 at an SNR of 10.
  radius_arcmin:
    unit: arcmin
    value: 1.8131642
  # That part falls as the SNR to the power of minus this index.
  radius_index:
    unit: ""
    value: 0.72107977
  # The error that the method leaves on its own PSF, however bright the source.
  method_arcmin:
    unit: arcmin
    value: 0.28741765
  # How far the real optic may put a source from where its model does.
  systematic_arcmin:
    unit: arcmin
    value: 0.4
