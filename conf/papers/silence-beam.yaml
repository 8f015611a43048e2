# After Garner: what silence after words costs in graph size, and WER against time over the beam.
# First run: python local/an4.py CORPUS
test_sets:
  an4_dev: ../../exp/data/an4/dev
models:
  gmm: en-us
systems:
  none: &lm {type: ngram, arpa: ../../exp/data/an4/lm.arpa, graph: {silence_probability: 0}}
  optional: {<<: *lm, graph: {silence_probability: 0.5}}
  compulsory: {<<: *lm, graph: {silence_probability: 1}}
  beams: {<<: *lm, graph: {}, grid: {beam: [2, 4, 6, 8, 11, 14]}}
