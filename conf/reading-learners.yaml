# The table of reading-asterisk.yaml for speechocean762's development speakers, who are learners of English.
# First run: python local/speechocean762.py CORPUS
test_sets:
  untouched: ../exp/data/speechocean762/dev
  cuts: {path: ../exp/data/speechocean762/dev, simulate: {kinds: [cut]}}
  loops: {path: ../exp/data/speechocean762/dev, simulate: {kinds: [loop]}}
  tampered: {path: ../exp/data/speechocean762/dev, simulate: {kinds: [tamper]}}
models:
  gmm: {path: en-us, search: {lm_weight: 25}}  # it fits these speakers badly, so the prompt must count for more
  tdnn: learner-tdnn
systems:
  forced: {type: forced}
  biased_ngram: {type: biased_ngram}
  miscue: {type: miscue}
