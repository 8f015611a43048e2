# Kaldi's programs, ready built. `make kaldi` installs them into .kaldi.
channels:
  - conda-forge
dependencies:
  - kaldi=5.5.1172=cpu*
  - openfst=1.8.4
  - libblas=*=*openblas
