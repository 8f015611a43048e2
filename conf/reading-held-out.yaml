# Miscues planted in the prompts of speechocean762's held-out speakers, with default settings. Tune nothing here.
# First run: python local/speechocean762.py CORPUS
test_sets:
  unread: {path: ../exp/data/speechocean762/test, simulate: {kinds: [plant]}}
  added: {path: ../exp/data/speechocean762/test, simulate: {kinds: [tamper]}}
models:
  ctc: whisper-ctc
systems:
  miscue: {type: miscue}
