# Cockpit commands after Beneš (2014), in synthetic speech: the grammar against a loop over the same words.
test_sets:
  cockpit: ../data/cockpit/test
models:
  gmm: en-us
systems:
  grammar: {type: grammar, path: ../data/cockpit/cockpit.grxml}
  loop: {type: loop, vocabulary_of: grammar}
