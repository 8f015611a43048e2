"""From settings to a model folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from recipe.files import digest, replacing, write_text
from recipe.jobs.shell import Shell
from recipe.text.tables import read_table
from recipe.training.items import Item, load_items, transcripts, warn_left_out
from recipe.training.kaldi import data, export, ivectors
from recipe.training.kaldi.chain import ChainTrainer
from recipe.training.kaldi.copies import Copier
from recipe.training.kaldi.dictionary import dictionary_files, lang_step
from recipe.training.kaldi.examples import SUBSAMPLING, examples_step, tree_step
from recipe.training.kaldi.features import FrontEnd
from recipe.training.kaldi.gmm import GmmTrainer
from recipe.training.kaldi.labels import Labels
from recipe.training.kaldi.network import network_step, read_layers
from recipe.training.kaldi.requirements import require_tools
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Chain, Training


def training_key(settings: Training) -> str:
    """Changes with the settings and with the content of the files that they name, wherever those lie."""
    front_end = FrontEnd.read(settings.features, settings.feature_file)
    items = [(i.name, i.text, i.content, i.repeat) for i in load_items(settings.corpora, front_end.rate)]
    parts: list[object] = [replace(settings, data="", lexicon="", feature_config=None, chain=None)]
    if chain := settings.chain:
        parts += [replace(chain, network=None, feature_config=None), read_layers(chain.network_file)]
        parts.append(FrontEnd.read("mfcc", chain.feature_file))
    return digest(parts, front_end, items, settings.open_lexicon().key)


def train(settings: Training, shell: Shell, work: Path, out: Path, jobs: int) -> None:
    """Write the model folder `out`. Steps that are complete in `work`, for this model or another, are not redone."""
    front_end = FrontEnd.read(settings.features, settings.feature_file)
    items, lexicon = load_items(settings.corpora, front_end.rate), settings.open_lexicon()
    text = transcripts(items, lexicon)
    dictionary = dictionary_files(lexicon, (word for words in text.values() for word in words))
    if settings.chain:
        read_layers(settings.chain.network_file)
        FrontEnd.read("mfcc", settings.chain.feature_file)
    require_tools(settings, shell)

    work.mkdir(parents=True, exist_ok=True)
    space = Steps(shell, work, jobs)
    lang = lang_step(space, dictionary, settings.word_positions)
    features = data.features_step(space, items, front_end)
    hidden = data.data_step(space, features, text, settings.spoken_noise, settings.seed)
    shards = min(settings.shards, len({item.speaker for item in items}))
    trainer = GmmTrainer(space, hidden, lang, shards, settings.normalize_variance)
    gmm = trainer.train(settings.gmm[0], None)
    for step in settings.gmm[1:]:
        gmm = trainer.train(step, gmm)

    if settings.chain:
        alignment = trainer.align(gmm, data.data_step(space, features, text, 0, settings.seed))
        lines = read_table(space / alignment / "phones")
        warn_left_out([item.original for item in items if item.name not in lines], "do not fit their transcript")
        labels = {name: Labels.parse(line, front_end.frame_seconds) for name, line in lines.items()}
        aligned = _Aligned([item for item in items if item.name in lines], labels, alignment, gmm)
        _train_chain(settings, settings.chain, trainer, aligned, out)
    else:
        warn_left_out(trainer.unaligned(gmm, items), "do not fit their transcript")
        with replacing(out) as draft:
            export.copy_files(space / gmm, export.GMM_FILES, draft)
            front_end.write(draft / "conf" / f"{front_end.kind}.conf")
            export.describe(settings, space / lang, draft)


@dataclass(frozen=True)
class _Aligned:
    items: list[Item]
    labels: dict[str, Labels]
    step: str
    gmm: str


def _train_chain(settings: Training, chain: Chain, trainer: GmmTrainer, aligned: _Aligned, out: Path) -> None:
    space, seed, front_end = trainer.work, settings.seed, FrontEnd.read("mfcc", chain.feature_file)
    copier = Copier(
        space, aligned.items, aligned.labels, aligned.step, front_end, chain.augment, settings.spoken_noise, seed
    )
    copies = [copier.copy(number) for number in range(chain.augment.copies)]
    tree = tree_step(space, chain.leaves, trainer.data, trainer.lang, aligned.gmm)
    network = network_step(space, chain, front_end, tree, seed)
    extractor = ivectors.extractor_step(space, chain.ivectors, copies[0], trainer.shards) if chain.ivectors else None
    examples = examples_step(space, chain, copies, tree, network, extractor)
    model = ChainTrainer(space, chain, network, examples, tree, seed).train()
    with replacing(out) as draft:
        export.copy_files(space / model, ["final.mdl"], draft)
        export.copy_files(space / tree, ["tree"], draft)
        if extractor:
            export.copy_files(space / extractor / "extractor", ivectors.EXTRACTOR_FILES, draft / "ivector_extractor")
        write_text(draft / "cmvn_opts", "--norm-means=false --norm-vars=false\n")
        write_text(draft / "frame_subsampling_factor", f"{SUBSAMPLING}\n")
        front_end.write(draft / "conf" / "mfcc.conf")
        export.describe(settings, space / trainer.lang, draft)
