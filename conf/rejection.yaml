# False rejects of coffee orders, and false accepts of unrelated speech, each recording on its own. These are the
# held-out splits. First run local/coffee.py, local/an4.py and local/speechocean762.py.
test_sets:
  coffee: {path: ../exp/data/coffee/test, adapt: utterance}
  an4: {path: ../exp/data/an4/test, adapt: utterance}
  learners: {path: ../exp/data/speechocean762/test, adapt: utterance}
models:
  gmm: en-us
systems:
  orders: {type: grammar, path: ../exp/data/coffee/coffee.grxml}
  yes_no: {type: grammar, path: "builtin:boolean", test_sets: [an4, learners]}
