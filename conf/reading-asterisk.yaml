# Simulated miscues in real native speech, as Rouhe (2017) has them on WSJ. First run: python local/asterisk.py /usr/share
test_sets:
  dev: {path: ../exp/data/asterisk/dev, simulate: {kinds: [cut, loop, truncate, tamper]}}
  untouched: ../exp/data/asterisk/test
  cuts: {path: ../exp/data/asterisk/test, simulate: {kinds: [cut]}}
  loops: {path: ../exp/data/asterisk/test, simulate: {kinds: [loop]}}
  tampered: {path: ../exp/data/asterisk/test, simulate: {kinds: [tamper]}}
  truncated: {path: ../exp/data/asterisk/test, simulate: {kinds: [truncate]}}
  replaced: {path: ../exp/data/asterisk/test, simulate: {kinds: [replace]}}
models:
  gmm: en-us
systems:
  forced: {type: forced}
  biased_ngram: {type: biased_ngram, grid: {discount: [0.1, 0.3], lm_weight: [4, 7, 10]}}
  miscue: {type: miscue, grid: {boost: [1, 0.3], lm_weight: [4, 7, 10]}}
search: {beam: 30, max_active: 2000}
tuning: {dev: dev}
