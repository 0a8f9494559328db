format: mxt-groundtools release
format_version: 1
name: sample-recalibrated
valid_from: 2026-01-01
set_id: ECEED4A8
parent:
  name: sample
  set_id: CEF6E747
observations:
- file: obs0.fits
  sha256: feb4476cc019afda8551981f1b74eb34352981c2d7550a1d944b5be65785352a
  left_out: null
- file: obs1.fits
  sha256: c32a32cf5b0756fb940012ddcd812cf8cc3d45cff733dd5f6fcc402be675e5bb
  left_out: null
- file: obs2.fits
  sha256: a1799830e0e2c2e285b33cc54f04953399179363711f3ea6fe65a63789c45fba
  left_out: null
- file: obs3.fits
  sha256: "1ccf710cda3ce4e8b6ab5da24358f3920f5dc4eecb127f7d181ce0baf596f2d8"
  left_out: null
software:
  python: "3.11.7"
  mxt-groundtools: "1.0.0"
  numpy: "2.4.6"
  scipy: "1.17.1"
  lmfit: "1.3.4"
  astropy: "8.0.3"
  spacepackets: "0.32.0"
files:
  calibration.yaml: "2c35dd51ed9ee6fc027db66c61a67c9a706aa6d6a9735a1dac1f377cd4d8224c"
  closure.json: d99f54a4e35589e91e1fea0bec77a5e86557776d365f5cc4d55ba1aad20246f5
  config.yaml: b6ca15118cbd3c44aae5d50c71c7968987913e721d937d042e32d9a0f739453c
  derivation.yaml: a8bf124f98b23c8d46d9889b933c9180b540f98ec85859e9ad0f8d349817d811
  inputs/area.csv: "2c7e767a80118681126adc500e8ea8f0ef1aa97490bb34dc1e483ac6e7f83e7b"
  inputs/psf.yaml: "1bd73d0016e8b2c4dd99d98e282fc52ad24e2e39116c5b0d69b8b3e058736f49"
  inputs/psf_residual.fits: a1bc75c47dd26543460f4930c6e2b5eecd63eb924664d5cddb63c4019b0fb673
  psf.fits: "178de55e6510b4a071ff2bb6373e269edc39876e5723fe273826d32bc488b186"
  report.html: "7702b2f119a9ec2e653fa970ad1907738042b4c89a1372673f2653d6e4abfd27"
  tables/bad_pixels.bin: "7df072303079fc8d3b2cf617ce14113613752c315da9207d1cd0d21362b06e64"
  tables/bad_pixels.yaml: "09c6e4fa5b5ac7cd645b9d7073950475ad8ca3172f5d7f21ab3c2f9e0aa7ffe5"
  tables/beta.bin: "434852d4bd10e2d3328fbb202d7ae51312beb1e997c7762448911cedcf267426"
  tables/beta.yaml: "240d6877c1bf902b862cbcd343ea27dcd6cc404d8ecc58ea8f6c108bd7b7a7cf"
  tables/camera.bin: "2d62300ef258f80d337e462524474dbcd6cb7a6a159fc2705dfec7bba9c0862a"
  tables/camera.yaml: "3d602a722b7c0ea91633df375f316e166ce915edded7ab9a97f0c20562b25e9c"
  tables/counts.bin: "05f44026cd82ad2e28bf938ecab9ac01d35dfd50c0284fbb7452fca45b18aff4"
  tables/counts.yaml: "4bb6a78a6ab0d3d30aaae836ef2f5f642dd4809c3de8c03558c09927ecfaa1a2"
  tables/detection.bin: "72509aa55cdd92d732a41a131b4e78c0f8b78af88a91da4dfc54f250c81e0152"
  tables/detection.yaml: "432f755ab34879714b0a5f2a725c0cb31ba3f7fb86ec92cf16c201e28f036a35"
  tables/edge.bin: "8698fef85e2adf7a557909f7e32e14c42a2885b6e55b3a96f7907a6d33b22df4"
  tables/edge.yaml: "99bd4ea3d5ac3970c5bdfd4691b388ae936d3826fb003a890ba17da661436a94"
  tables/error_radius.bin: "8e8046364c737f708638b6a80da7a5b95a3f3ce89770e8ac9597d51d9770484d"
  tables/error_radius.yaml: "65ba4e0e00be30fad4079f6d190bb4b3a59bdd97286d739474f869702e0f5f79"
  tables/geometry.bin: b07f3cd10e89e23cd8e207969f369942f681f14ddf8efae5236286aa7747f518
  tables/geometry.yaml: ab0adf9e0dacc0c1ad8ef021084f599c8300f181246c2faf93fd72b315179970
  tables/index.bin: "71932641a4daee1d6fae2480e6e6f7c19bb0cd4b27fbfefd61280cd892eb8e26"
  tables/index.yaml: "5564818a5759e55f1c7aba2f3820ddc4bf77b2126847d9bef36166311b44ed8d"
  tables/patterns.bin: "0ccb3b4cccef1d96b30aa1f560d83d26c844b85052286517e14f74fc2878cebe"
  tables/patterns.yaml: "91a432db5a683d8f4dcc41ff4489f87d32a23005d0c554b5c56f4a80a84997e1"
  tables/psf_fourier.bin: ce6afab6d34f665423994f38bd3a8747e1d32f72325f58cb2d0dd6014b491221
  tables/psf_fourier.yaml: d833fd9f58e380941bfcff58beb3aab9fbab7e7c0d74ad57ea7d2713f263c41b
  tables/search.bin: "3dd1c1cb550a033f94daa3e9eadce6a2c894cc105999dc7d64808edfc3f821de"
  tables/search.yaml: "31b16fbbf829aa97058b5407c522363eb91b05be30cabfd6ffd81dd437026c9c"
  telecommands.bin: a6847d439246b0203dee0d59d37055410e590c58ff81aa157343930c1eb22393
  telecommands.txt: "3554ccced5ee22f3d191ae3beecc86b1a23d99471a6690f016d0fac43fddcfbf"
  tuning.yaml: c8c58040900ecdd42d07f2e25e7ad76267ff8f22f3800e31a8f970956661cb7f
