# AN4 from nothing to scores: Kaldi's sequence of GMMs, each decoded with the corpus's own language model.
# First run: python local/an4.py CORPUS
engine: kaldi
nj: 2
test_sets:
  dev: ../exp/data/an4/dev  # speakers held out of the training set
  test: ../exp/data/an4/test
models:
  mono:
    train:
      <<: &an4
        data: ../exp/data/an4/train_fit
        lexicon: ../exp/data/an4/lexicon.txt
        shards: 2
      gmm:
        - &mono {type: mono, gaussians: 1000, iterations: 30}
  triphone:
    train:
      <<: *an4
      gmm:
        - *mono
        - &triphone {type: triphone, leaves: 500, gaussians: 4000, iterations: 20}
  lda_mllt:
    train:
      <<: *an4
      gmm:
        - *mono
        - *triphone
        - &lda_mllt {type: lda_mllt, leaves: 500, gaussians: 4000, iterations: 20}
  sat:
    train:
      <<: *an4
      gmm:
        - *mono
        - *triphone
        - *lda_mllt
        - {type: sat, leaves: 500, gaussians: 4000, iterations: 25}
systems:
  lm: {type: ngram, arpa: ../exp/data/an4/lm.arpa}
tuning:
  dev: dev
  grid:
    lm_weight: [12, 16, 20]
    insertion_penalty: [0, 1]
