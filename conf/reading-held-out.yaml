# learner-tdnn with default settings on speechocean762's held-out speakers. Tune nothing here.
# First run: python local/speechocean762.py CORPUS
test_sets:
  planted: {path: ../exp/data/speechocean762/test, simulate: {kinds: [plant], every: 2}}
  spliced: {path: ../exp/data/speechocean762/test, simulate: {kinds: [cut, loop]}}
models:
  tdnn: learner-tdnn
systems:
  forced: {type: forced, test_sets: [spliced]}
  biased_ngram: {type: biased_ngram, test_sets: [spliced]}
  miscue: {type: miscue}
