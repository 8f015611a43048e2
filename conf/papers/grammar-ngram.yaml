# After Beneš: a cockpit grammar against a general English trigram, for each of three (here synthetic) speakers.
test_sets:
  cockpit: ../../data/cockpit/test
models:
  gmm: en-us
systems:
  grammar: {type: grammar, path: ../../data/cockpit/cockpit.grxml}
  ngram: {type: ngram, general: en-us}
