name: snr_law
id: 14
version: 1
required: true
software: paper
slot: {offset: 0x0280, size: 0x0080}
summary: >-
  The detection and the error radius of the paper's software (step 14). A set that holds this table
  is for that software.
fields:
  - {name: threshold, type: f32, min: 0, max: 1000, meaning: A source is detected above this SNR.}
  - name: radius_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 600
    meaning: The statistical part of r90 at an SNR of 10.
  - name: radius_index
    type: f32
    min: 0
    max: 2
    meaning: That part falls as the SNR to the power of minus this index.
  - name: method_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 60
    meaning: The error that the method leaves on its own PSF, however bright the source.
  - name: systematic_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 60
    meaning: How far the real optic may put a source from where its model does.
