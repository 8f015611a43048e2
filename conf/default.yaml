# Cockpit commands after Beneš, in synthetic speech: the grammar against a loop over the same words.
test_sets:
  cockpit: ../data/cockpit/test
models:
  gmm: en-us
  tdnn: learner-tdnn
systems:
  grammar: {type: grammar, path: ../data/cockpit/cockpit.grxml}
  loop: {type: loop, vocabulary_of: grammar}
