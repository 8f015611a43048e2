# After CMU's lecture on finite-state grammars: a grammar against the all-word model, in quiet and in noise.
test_sets:
  quiet: ../../data/cockpit/test
  noisy: {path: ../../data/cockpit/test, noise: {kind: pink, snr: 9}}
models:
  gmm: en-us
systems:
  grammar: {type: grammar, path: ../../data/cockpit/cockpit.grxml}
  loop: {type: loop, vocabulary_of: grammar}
