"""CPU time to build a sentence's miscue graph: the embedded engine against Kaldi's `compile-train-graphs-fsts`.

Both start from the same G with its pronunciations and end with HCLG in a file. Each side's start-up, which is the time
of a run on one sentence, is taken off. Needs Kaldi.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import kaldifst

from recipe.acoustic.load import load_model
from recipe.corpus.load import load_test_set
from recipe.fst import word_fst, write_fst
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions
from recipe.jobs.options import ContainerSettings
from recipe.jobs.shell import open_shell
from recipe.lexicon.pronounce import Pronouncer
from recipe.lexicon.transducer import Lang
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import MiscueSettings
from recipe.reading.prompt import parse_prompt


def embedded_seconds(model, graphs, folder):
    start = time.process_time()
    builder = GraphBuilder(model, GraphOptions())
    for graph in graphs:
        builder.build(graph, builder.lang(graph)).write(folder / "HCLG.fst")
    return time.process_time() - start


def kaldi_seconds(shell, model, graphs, folder):
    lang = Lang(graphs, model.phones, GraphOptions().silence_probability)
    write_fst(lang.transducer(), folder / "L_disambig.fst")
    (folder / "disambig.int").write_text("".join(f"{number}\n" for number in lang.disambig.values()))
    with kaldifst.VectorFstWriter(f"ark:{folder}/G.ark") as archive:
        for number, graph in enumerate(graphs):
            archive.write(str(number), word_fst(graph, lang.words))
    command = (
        f"compile-train-graphs-fsts --transition-scale=1 --self-loop-scale={model.self_loop_scale} "
        "--read-disambig-syms=disambig.int model/tree model/final.mdl L_disambig.fst ark:G.ark ark:HCLG.ark"
    )
    return shell.run(command, folder, folder / "log")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", default="exp/data/speechocean762/dev", help="default: %(default)s")
    parser.add_argument("--model", default="en-us")
    parser.add_argument("--sentences", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=3, help="the quickest counts")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    model = load_model(args.model)
    texts = list(dict.fromkeys(one.prompt or one.text for one in load_test_set(args.data)))[: args.sentences]
    pronouncer = Pronouncer(model.lexicon, model.phones)

    def graph_of(text):
        return pronouncer.pronounce(miscue_graph(parse_prompt(text, model.lexicon), model.lexicon, MiscueSettings()))

    graphs = list(map(graph_of, texts))
    start = time.process_time()
    graphs = list(map(graph_of, texts))  # now that the lexicon is read
    making_g = (time.process_time() - start) / len(graphs)
    with tempfile.TemporaryDirectory() as name, open_shell(None, ContainerSettings(), [], [], None) as shell:
        folder = Path(name)
        (folder / "model").mkdir()
        model.export(folder / "model")
        sides = (
            lambda some: embedded_seconds(model, some, folder),
            lambda some: kaldi_seconds(shell, model, some, folder),
        )
        rounds = [[side(some) for side in sides for some in (graphs, graphs[:1])] for _ in range(args.rounds)]
    ours, our_start, kaldi, kaldi_start = map(min, zip(*rounds, strict=True))
    ours, kaldi = (ours - our_start) / (len(graphs) - 1), (kaldi - kaldi_start) / (len(graphs) - 1)
    print(f"{len(graphs)} sentences of {sum(len(text.split()) for text in texts) / len(texts):.1f} words")
    print(f"text to G, for either: {1000 * making_g:.1f} ms")
    print(f"G to HCLG: embedded {1000 * ours:.1f} ms, Kaldi {1000 * kaldi:.1f} ms, ratio {ours / kaldi:.2f}")


if __name__ == "__main__":
    main()
