"""The sources of G, by their `type` in an experiment file."""

from recipe.experiment.systems import base, grammar, loop, ngram, prompted, sentence

SYSTEM_TYPES: dict[str, type[base.System]] = {
    "grammar": grammar.GrammarSystem,
    "sentence": sentence.SentenceSystem,
    "loop": loop.LoopSystem,
    "ngram": ngram.NgramSystem,
    "forced": prompted.ForcedSystem,
    "biased_ngram": prompted.BiasedSystem,
    "miscue": prompted.MiscueSystem,
}
