# After Rouhe: forced alignment, a biased n-gram and the miscue graph on learners' readings, tuned by ten-fold
# cross-validation, with detection against hallucination. First run: python local/speechocean762.py CORPUS
test_sets:
  learners: {path: ../../exp/data/speechocean762/dev, simulate: {kinds: [cut, loop, truncate, tamper], every: 2}}
models:
  tdnn: learner-tdnn
systems:
  forced: {type: forced}
  biased_ngram: {type: biased_ngram, grid: {discount: [0.03, 0.1, 0.3, 0.6], lm_weight: [0.7, 1, 1.4]}}
  miscue: {type: miscue, grid: {boost: [0.1, 0.3, 1, 10], lm_weight: [0.7, 1, 1.4]}}
tuning: {folds: 10}
