format: mxt-groundtools release
format_version: 1
name: sample-recalibrated
valid_from: 2026-01-01
set_id: "71C3F597"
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
  closure.json: "145ca98b0a2e832989bec63950656e78a7311a2277d0d71ecf5c39e069308116"
  config.yaml: b6ca15118cbd3c44aae5d50c71c7968987913e721d937d042e32d9a0f739453c
  derivation.yaml: dd3b0ea424c53bd1ce874b2690f74015f0eb36576815ec76bcaa8dc8d4785478
  inputs/area.csv: "2c7e767a80118681126adc500e8ea8f0ef1aa97490bb34dc1e483ac6e7f83e7b"
  inputs/psf.yaml: "1bd73d0016e8b2c4dd99d98e282fc52ad24e2e39116c5b0d69b8b3e058736f49"
  inputs/psf_residual.fits: a1bc75c47dd26543460f4930c6e2b5eecd63eb924664d5cddb63c4019b0fb673
  psf.fits: dcb646def01f4bfe6daa967f242c730e302c205d64956b6d75d049f7f6630beb
  tables/bad_pixels.bin: "7df072303079fc8d3b2cf617ce14113613752c315da9207d1cd0d21362b06e64"
  tables/bad_pixels.yaml: "09c6e4fa5b5ac7cd645b9d7073950475ad8ca3172f5d7f21ab3c2f9e0aa7ffe5"
  tables/beta.bin: b3dd2cb7e2b052ab625230ec16d689ded901f5be32efcad2306a9c5e25ba8ea0
  tables/beta.yaml: ce0e67069bab68198ae237d19bf3c3ec1378a31bbac7a4b805752b3163147a12
  tables/camera.bin: "2d62300ef258f80d337e462524474dbcd6cb7a6a159fc2705dfec7bba9c0862a"
  tables/camera.yaml: "3d602a722b7c0ea91633df375f316e166ce915edded7ab9a97f0c20562b25e9c"
  tables/counts.bin: bd47733f9d126516ece6a6e7f0f978232f399bfb56469ffb9be302d480c28764
  tables/counts.yaml: a1e5bf74afa2142d75c0aa164b7ae6aceb7d61c05378340a0dab6a6cdc5a3668
  tables/detection.bin: "21d7e7c401f5143a1b1940ed173344481a03b63fdb2efffb993266451772ab54"
  tables/detection.yaml: "380516d0c3cf352068e100e77fe0daaf2547f5d92c39f83ebb7ece4aecc81db8"
  tables/edge.bin: "8fd4e43ff5d2a322908b7d1644dde7015f846eacef88610c180fec5022d0b699"
  tables/edge.yaml: "69540461e6ec367e06e24b283cfd9d09ee867e822e472777c3960ccf0bb50445"
  tables/error_radius.bin: c6b035fe428089dff706b057409f15acf70bfd65ccfbd630259039cdba42e55e
  tables/error_radius.yaml: ef8db00b3833f78a668d73860fc5bc729aa36a7870253dba7ff20c42138351ef
  tables/geometry.bin: b07f3cd10e89e23cd8e207969f369942f681f14ddf8efae5236286aa7747f518
  tables/geometry.yaml: ab0adf9e0dacc0c1ad8ef021084f599c8300f181246c2faf93fd72b315179970
  tables/index.bin: "1ee5f59e848a4288aa71433a04449f3c80eac64548a3e488dc711373a0ee3a9c"
  tables/index.yaml: "1fde559ac9dde98265bcc006db53499380fad1d7fc7570e1ac1e3d8137399fdf"
  tables/patterns.bin: "0ccb3b4cccef1d96b30aa1f560d83d26c844b85052286517e14f74fc2878cebe"
  tables/patterns.yaml: "91a432db5a683d8f4dcc41ff4489f87d32a23005d0c554b5c56f4a80a84997e1"
  tables/psf_fourier.bin: "152451448244f1c8bc10b5edb372eae889851ea85fa6eab119c0acf066609fb1"
  tables/psf_fourier.yaml: d2973cb2912d622a126dd03156b1599a97045a35c138ca8eaa93e6922b8e78e0
  tables/search.bin: fa1d33168fe38399bcf98bfbff50b07d28d9375eecca7eb1e311fd5c81c53aac
  tables/search.yaml: "739ac0a5e0b4850136a9ba9b55447146b0bc860c8c9b1eb1f37bc67d2db5a450"
  telecommands.bin: "66aad79390b5b68633e9b547fd9f5ec2cabe3640b47b87bbebdd5441d69f69cf"
  telecommands.txt: "23e905c7eb68fd685afeb083047ad29516eb34e5c433f0f26ff9b5fd6cc066ac"
  tuning.yaml: "8f5d1ef89c88cbd1d0cc892d7553c8eae883725d302ad89025939239ae8e2a3b"
