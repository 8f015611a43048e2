# Trains the shipped model `learner-tdnn`, and scores it on AN4's loop. First prepare the two corpora:
#   python local/an4.py AN4 && python local/speechocean762.py SPEECHOCEAN762
engine: kaldi
nj: 2
models:
  tdnn:
    train:
      data:
        - ../exp/data/speechocean762/train
        - {path: ../exp/data/an4/train, repeat: 2}  # the only native speech
      word_positions: false  # so that what AN4's few words teach carries over to all others
      shards: 2
      gmm:
        - {type: mono, iterations: 20}
        - {type: lda_mllt, leaves: 1000, gaussians: 6000, iterations: 14, splice: 3}
      chain:
        network: tdnnf.xconfig
        feature_config: mfcc_hires.conf
        leaves: 800
        augment:
          copies: 8
          speeds: [0.85, 0.9, 0.95, 1.0, 1.0, 1.05, 1.1]  # slowed down, a child sounds more like an adult
          tempos: [1.0, 1.3, 1.1, 1.45, 1.6, 1.2, 1.05, 1.35]  # native speakers are faster than learners
        epochs: 3
        learning_rate: [0.002, 0.00015]
      calibration: [-1.05, 8.0]  # from development data; see the model card
test_sets:
  an4: ../exp/data/an4/test
systems:
  loop: {type: loop, words: ../exp/data/an4/words.txt}
