# Three ways to decode a reading, after Rouhe (2017), on synthetic speech: scripted stumbles, and simulated miscues.
test_sets:
  story: ../data/reading/test
  # Every second reading is fluent, and here gets a miscue too.
  simulated: {path: ../data/reading/test, simulate: {kinds: [cut, loop, truncate, tamper, replace], every: 2}}
models:
  gmm: en-us
  tdnn: learner-tdnn
systems:
  forced: {type: forced}
  biased_ngram: {type: biased_ngram, order: 3, discount: 0.1}
  miscue: {type: miscue}
