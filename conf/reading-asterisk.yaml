# Simulated miscues in real native speech, as Rouhe (2017) has them on WSJ. The settings were chosen on the other half,
# exp/data/asterisk/dev. First run: python local/asterisk.py /usr/share
test_sets:
  untouched: ../exp/data/asterisk/test
  cuts: {path: ../exp/data/asterisk/test, simulate: {kinds: [cut]}}
  loops: {path: ../exp/data/asterisk/test, simulate: {kinds: [loop]}}
  tampered: {path: ../exp/data/asterisk/test, simulate: {kinds: [tamper]}}
  truncated: {path: ../exp/data/asterisk/test, simulate: {kinds: [truncate]}}
models:
  gmm: en-us
systems:
  forced: {type: forced, search: {beam: 100}}
  biased_ngram: {type: biased_ngram, order: 3, discount: 0.1}
  miscue:
    {type: miscue, correct: 1000, repetition: 30, skip: 10, jump_forward: 5, jump_backward: 5, truncation: 30,
     substitution: 10, noise: 20, premature_end: 3, omission: 1}
search: {beam: 20, max_active: 400, lm_weight: 10, insertion_penalty: 0.75}
