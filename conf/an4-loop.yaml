# AN4 with a loop over its 99 training words, without Kaldi. First run: python local/an4.py CORPUS
test_sets:
  test: ../exp/data/an4/test
models:
  gmm: en-us
systems:
  loop: {type: loop, words: ../exp/data/an4/words.txt}
