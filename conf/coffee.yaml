# Picovoice's coffee orders, clean and in kitchen noise. First run: python local/coffee.py CORPUS --decode none
# For the held-out orders, change dev to test.
test_sets:
  clean: ../exp/data/coffee/dev
  kitchen-12dB: {path: ../exp/data/coffee/dev, noise: {path: ../exp/data/coffee/kitchen.wav, snr: 12}}
models:
  gmm: en-us
  tdnn: learner-tdnn
systems:
  grammar: {type: grammar, path: ../exp/data/coffee/coffee.grxml}
