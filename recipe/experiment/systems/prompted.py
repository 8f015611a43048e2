"""G from each utterance's prompt."""

from __future__ import annotations

from msgspec import Struct

from recipe.acoustic.model import Model
from recipe.corpus.utterance import Utterance
from recipe.decoding.attempts import assess_decode
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import ALIGNMENT, READING
from recipe.errors import RecipeError
from recipe.experiment.systems.base import System
from recipe.lexicon.dictionary import Lexicon
from recipe.reading.baselines import biased_graph, forced_graph
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import BiasedSettings, MiscueSettings
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.reading.results import Judged
from recipe.wordgraph import WordGraph


class PromptSystem(System):
    is_prompted = True

    def variant(self, utterance: Utterance) -> str:
        if not utterance.prompt:
            raise RecipeError("there is no prompt. Add a 'prompt' file or column with the text that was to be read.")
        return utterance.prompt

    def judged(self, found: Hypothesis, variant: str, model: Model) -> list[Judged]:
        strictness = getattr(self.settings, "strictness", MiscueSettings().strictness)
        reading = assess_decode(found, self.prompt(variant, model.lexicon), model, strictness)
        return list(map(Judged.of, reading.words))

    def prompt(self, text: str, lexicon: Lexicon) -> Prompt:
        opening = " ".join(text.split()[:6])
        return parse_prompt(text, lexicon, f"the prompt '{opening}{' …' * (opening != text)}'")


class ForcedSettings(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class ForcedSystem(PromptSystem):
    Settings, beam = ForcedSettings, ALIGNMENT.beam

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        return forced_graph(self.prompt(variant, lexicon))


class BiasedSystem(PromptSystem):
    Settings, beam = BiasedSettings, READING.beam

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        return biased_graph(self.prompt(variant, lexicon), lexicon, self.settings)


class MiscueSystem(PromptSystem):
    Settings, beam = MiscueSettings, READING.beam

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        return miscue_graph(self.prompt(variant, lexicon), lexicon, self.settings)
