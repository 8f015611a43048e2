"""The scripts under `local/`, on the slices of their corpora."""

import json
import shutil
from pathlib import Path

import pytest
import soundfile
import yaml

from local import (
    an4,
    asterisk,
    asterisk_spanish,
    coffee,
    librispeech,
    random_words,
    speech_commands,
    speechocean762,
    synthesize,
)
from recipe.corpus.load import load_test_set
from recipe.grammar.load import load_grammar
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.g2p import guess
from recipe.locations import bundled


def test_an4(shared, tmp_path):
    assert an4.prepare(shared / "corpora/an4", tmp_path) == {"test": 130}
    utterances = load_test_set(tmp_path / "test")
    assert sum(len(utterance.text.split()) for utterance in utterances) == 773
    assert len({utterance.speaker for utterance in utterances}) == 10
    assert len((tmp_path / "words.txt").read_text().split()) == 99


def test_speechocean762(shared, tmp_path):
    assert speechocean762.prepare(shared / "corpora/speechocean762", tmp_path) == {"dev": 100}
    utterances = load_test_set(tmp_path / "dev")
    assert {utterance.extra["age_group"] for utterance in utterances} == {"child", "adult"}
    assert all(utterance.prompt == utterance.text and utterance.duration > 1 for utterance in utterances)


def test_speechocean762_masks_the_words_that_experts_faulted_and_holds_speakers_out(shared, tmp_path):
    source, corpus = shared / "corpora/speechocean762", tmp_path / "corpus"
    corpus.mkdir()
    for name, target in (("train", "test"), ("test", "test"), ("WAVE", "WAVE"), ("resource", "resource")):
        shutil.copytree(source / target, corpus / name)
    utterances = load_test_set(source / "test")
    first, second = utterances[:2]
    marks = {(first.id, 0): "2.0 1.6"} | {(second.id, at): "0.0" for at in range(20)}
    rows = [(u.id, at, word) for u in utterances for at, word in enumerate(u.text.split())]
    lines = [f"{id}\ttrain\t{at}\t{word}\tX\t{marks.get((id, at), '1.8 2.0')}\n" for id, at, word in rows]
    (tmp_path / "scores.tsv").write_text("header\n" + "".join(lines))
    sizes = speechocean762.prepare(corpus, tmp_path / "out", tmp_path / "scores.tsv")
    kept, held_out = (load_test_set(tmp_path / "out" / name) for name in ("train_well_said", "train_held_out"))
    assert len({u.speaker for u in held_out}) == 4 and not {u.speaker for u in held_out} & {u.speaker for u in kept}
    assert sizes["train_well_said"] + sizes["train_held_out"] == 99
    assert kept[0].text.split() == ["<unk>", *first.text.split()[1:]]


def test_speech_commands(shared, tmp_path):
    sizes = speech_commands.prepare(shared / "corpora/speech-commands", tmp_path)
    assert sizes == {"dev": 150, "dev_no_speech": 40, "dev_other": 80}
    assert "backward" in {utterance.text for utterance in load_test_set(tmp_path / "dev_other")}
    assert all(load_grammar(tmp_path / "commands.jsgf").match(word) for word in speech_commands.WORDS)


def test_librispeech(tmp_path):
    for speaker in ("61", "1580"):
        (folder := tmp_path / "corpus" / speaker / "7").mkdir(parents=True)
        (folder / f"{speaker}-7.trans.txt").write_text(f"{speaker}-7-0000 HE HOPED\n")
        soundfile.write(folder / f"{speaker}-7-0000.flac", [0.1, -0.1] * 4000, 16000)
    assert librispeech.prepare(tmp_path / "corpus", tmp_path / "out") == {"train": 1, "dev": 1}
    assert [(u.speaker, u.text, u.duration) for u in load_test_set(tmp_path / "out/dev")] == [("1580", "HE HOPED", 0.5)]


@pytest.mark.skipif(not (shutil.which("flite") and shutil.which("espeak-ng")), reason="needs flite and espeak-ng")
def test_random_words_are_mostly_said_as_the_dictionary_has_them(tmp_path):
    random_words.synthesize(tmp_path / "out", 12, seed=0)
    utterances = load_test_set(tmp_path / "out")
    words = [word for utterance in utterances for word in utterance.text.split()]
    assert len(utterances) >= 9 and words.count("<unk>") < len(words) / 4
    assert all(utterance.duration > 0.2 for utterance in utterances)


def test_coffee_orders(shared, tmp_path):
    assert list(coffee.prepare(shared / "corpora/coffee", tmp_path)) == ["dev"]
    utterances = load_test_set(tmp_path / "dev")
    assert len(utterances) == 50
    assert not any(utterance.transcribed for utterance in utterances)
    values = [value for utterance in utterances for value in json.loads(utterance.extra["semantics"]).values()]
    assert all(value == value.strip() for value in values)


def test_the_coffee_grammar_returns_the_slots_of_every_expression(shared, tmp_path):
    coffee.prepare(shared / "corpora/coffee", tmp_path)
    grammar = load_grammar(tmp_path / "coffee.grxml", strict=True)
    context = yaml.safe_load((shared / "corpora/coffee/data/rhino/coffee_maker.yaml").read_text())["context"]
    for number, expression in enumerate(context["expressions"]["orderDrink"]):
        text, meaning = "I'd like a" + expression.rpartition("]")[2], {"intent": "orderDrink"}
        for slot, values in context["slots"].items():
            if f"${slot}:{slot}" in text:
                meaning[slot] = values[number % len(values)]
                text = text.replace(f"${slot}:{slot}", meaning[slot])
        assert grammar.match(text).semantics == meaning
    assert grammar.match("brew a large small latte") is None


def test_asterisk(tmp_path):
    pytest.importorskip("G722")
    if not Path("/usr/share", asterisk.SOUNDS, "vm-intro.g722").exists():
        pytest.skip("needs Debian's asterisk-core-sounds-en and asterisk-core-sounds-en-g722")
    asterisk.prepare(Path("/usr/share"), tmp_path)
    dev, test = (load_test_set(tmp_path / name) for name in ("dev", "test"))
    assert len(dev) == pytest.approx(len(test), abs=10)
    assert not {utterance.text for utterance in dev} & {utterance.text for utterance in test}
    by_id = {utterance.id: utterance for utterance in dev + test}
    assert by_id["allison-vm-next"].prompt == "Press 6 to play the next message."
    assert by_id["allison-vm-next"].text == "press six to play the next message"
    assert by_id["allison-vm-intro"].text.endswith("press the pound key")
    assert "allison-beep" not in by_id


def test_asterisk_spanish(tmp_path):
    pytest.importorskip("G722")
    if not Path("/usr/share", asterisk_spanish.SOUNDS, "vm-intro.g722").exists():
        pytest.skip("needs Debian's asterisk-core-sounds-es and asterisk-core-sounds-es-g722")
    asterisk_spanish.prepare(Path("/usr/share"), tmp_path)
    train, commands, reading = (load_test_set(tmp_path / name) for name in ("train", "commands", "reading"))
    assert not {utterance.text for utterance in train} & {utterance.text for utterance in reading}
    lexicon = Lexicon([tmp_path / "lexicon.txt"])
    assert (lexicon.language, "diecisiete" in lexicon) == ("es", False)
    assert " ".join(guess("diecisiete", lexicon)[0].phones) == "d i e s i s i e t e"
    grammar = load_grammar(bundled("conf/spanish.gram")).in_language(lexicon.language)
    assert all(grammar.match(utterance.text) for utterance in commands)
    assert grammar.match("veintiún").text == "21"


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("guerra", "g e rr a"),
        ("quince", "k i n s e"),
        ("hoy", "o i"),
        ("pingüino", "p i n g u i n o"),
        ("gente", "x e n t e"),
    ],
)
def test_spanish_spelling(word, phones):
    assert asterisk_spanish.phones(word) == phones.split()


def test_the_cockpit_set_belongs_to_its_grammar():
    grammar = load_grammar(bundled("data/cockpit/cockpit.grxml"), strict=True)
    utterances = load_test_set(bundled("data/cockpit/test"))
    assert (len(utterances), len({utterance.text for utterance in utterances})) == (99, 33)
    for utterance in utterances:
        assert grammar.match(utterance.text).semantics == json.loads(utterance.extra["semantics"])
    assert sum(path.stat().st_size for path in bundled("data/cockpit").rglob("*")) < 3_000_000


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("turn left heading zero nine five", {"action": "heading", "turn": "left", "degrees": 95}),
        ("descend to flight level two four zero", {"action": "altitude", "feet": 24_000}),
        ("tune tower one one eight decimal zero five", {"action": "tune", "station": "tower", "megahertz": 118.05}),
        ("squawk zero seven zero one", {"action": "squawk", "code": "0701"}),
    ],
)
def test_cockpit_meanings(text, meaning):
    assert load_grammar(bundled("data/cockpit/cockpit.grxml")).match(text).semantics == meaning


def test_a_small_grammar_gives_each_sentence_once_as_it_is_spoken(tmp_path):
    (path := tmp_path / "small.gram").write_text("#JSGF V1.0;\ngrammar small;\npublic <go> = [go (left | 2)];")
    assert synthesize.sample_sentences(path, 33, seed=1) == {"go left": {}, "go two": {}}


def test_synthetic_speech_is_recognised(tmp_path):
    pytest.importorskip("piper", reason="needs the synthesis extra")
    from recipe import Recognizer

    grammar = bundled("data/cockpit/cockpit.grxml")
    synthesize.synthesize(grammar, tmp_path / "set", 1, synthesize.VOICES[:1], seed=1)
    (utterance,) = load_test_set((tmp_path / "set").rename(tmp_path / "moved"))
    assert Recognizer(load_grammar(grammar)).recognize(utterance.audio.path).text == utterance.text
