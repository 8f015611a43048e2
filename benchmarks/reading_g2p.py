"""Phone and word error of the G2P on dictionary words that it was not trained on."""

import argparse
import os
import random
import tempfile
import time
from pathlib import Path

import jiwer

from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.g2p import guess


def edits(reference, hypothesis):
    result = jiwer.process_words(" ".join(reference), " ".join(hypothesis))
    return result.substitutions + result.deletions + result.insertions


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--words", type=int, default=2000, help="how many to hold out")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    english = english_lexicon()
    held_out = set(random.Random(args.seed).sample([word for word in english if word.isalpha()], args.words))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["KALDI_RECIPE_CACHE"] = folder
        path = Path(folder, "lexicon.txt")
        kept = (word for word in english if word not in held_out)
        path.write_text("".join(f"{word} {' '.join(one.phones)}\n" for word in kept for one in english.lookup(word)))
        lexicon = Lexicon([path])
        start = time.process_time()
        guess("zorblat", lexicon)
        trained = time.process_time()
        guesses = {word: [one.phones for one in guess(word, lexicon)] for word in held_out}
        guessed = time.process_time()
    errors = phones = wrong = missed = 0
    for word, found in guesses.items():
        references = [one.phones for one in english.lookup(word)]
        count, length = min((edits(reference, found[0]), len(reference)) for reference in references)
        errors, phones, wrong = errors + count, phones + length, wrong + (count > 0)
        missed += not set(found) & set(references)
    print(f"training {trained - start:.1f} s of CPU, guessing {1000 * (guessed - trained) / args.words:.1f} ms a word")
    print(f"phone error {errors / phones:.1%}, word error {wrong / args.words:.1%}")
    print(
        f"no guess right {missed / args.words:.1%}, {sum(map(len, guesses.values())) / args.words:.1f} guesses a word"
    )


if __name__ == "__main__":
    main()
