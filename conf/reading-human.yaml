# Agreement with speechocean762's five experts on its held-out speakers, with default settings. Tune nothing here.
# First run: python local/speechocean762.py CORPUS --scores expert-scores.tsv
test_sets:
  learners: {path: ../exp/data/speechocean762/test, human_scores: ../exp/data/speechocean762/expert-scores.tsv}
models:
  ctc: whisper-ctc
  tdnn: learner-tdnn
systems:
  miscue: {type: miscue}
scoring: {bootstrap: speaker}
