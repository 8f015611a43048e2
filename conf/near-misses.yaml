# Every second cockpit sentence has one word changed to an opposite or a close one, and must be rejected. Synthetic speech.
test_sets:
  cockpit: {path: ../data/cockpit/test, adapt: utterance, near_misses: {every: 2}}
models:
  gmm: en-us
  tdnn: learner-tdnn
systems:
  sentence: {type: sentence}
