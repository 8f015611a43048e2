# Native speech that no model was trained on, with one word of each prompt changed by one sound. Tune on the other half,
# exp/data/asterisk/dev. First run: python local/asterisk.py /usr/share
test_sets:
  changed: {path: ../exp/data/asterisk/test, near_misses: {kinds: [one_sound], every: 1}, adapt: utterance}
models:
  ctc: whisper-ctc
  tdnn: learner-tdnn
  gmm: en-us
systems:
  miscue: {type: miscue, models: [ctc, tdnn]}
  native:  # the weights that `assess` gives en-us
    {type: miscue, models: [gmm], skip: 10, jump_forward: 5, truncation: 30, substitution: 10, noise: 20,
     premature_end: 3, omission: 1}
