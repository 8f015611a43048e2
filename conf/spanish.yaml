# Another language from nothing: two models trained on one speaker's Spanish, a grammar and a reading.
# First run: python local/asterisk_spanish.py /usr/share
test_sets:
  commands: ../exp/data/asterisk_spanish/commands
  reading: ../exp/data/asterisk_spanish/reading
  skipping: ../exp/data/asterisk_spanish/skipping
models:
  gmm:
    train:
      <<: &spanish
        data: ../exp/data/asterisk_spanish/train
        lexicon: ../exp/data/asterisk_spanish/lexicon.txt
        language: es-MX
      word_positions: false  # too little speech for four kinds of each phone
      gmm:
        - {type: mono, gaussians: 400, iterations: 20}
        - {type: triphone, leaves: 300, gaussians: 2000, iterations: 12}
  head:
    train:
      <<: *spanish
      ctc: {width: 128, blocks: 2, epochs: 4, augment: {copies: 2}}  # small, as the data is
systems:
  grammar: {type: grammar, path: spanish.gram, test_sets: [commands]}
  miscue: {type: miscue, test_sets: [reading, skipping]}
