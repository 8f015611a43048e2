# Trains the head of the shipped model `whisper-ctc`, and scores it on AN4's loop. It needs the extra `train`, and no
# Kaldi. First prepare the data:
#   python local/librispeech.py LIBRISPEECH/test-clean && python local/an4.py AN4
#   python local/speechocean762.py SPEECHOCEAN762 --scores expert-scores.tsv && python local/random_words.py
models:
  whisper:
    train:
      data:
        - ../exp/data/librispeech/train
        - ../exp/data/an4/train
        - ../exp/data/speechocean762/train_well_said
        - ../exp/data/random_words
      ctc:
        encoder: openai/whisper-base
        augment: {copies: 2}
        epochs: 4
test_sets:
  an4: ../exp/data/an4/test
systems:
  loop: {type: loop, words: ../exp/data/an4/words.txt}
