"""ECMAScript tags. A parse becomes one program, in which each use of a rule is a generator of its references."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from recipe.errors import RecipeError
from recipe.grammar.semantics.matcher import Parse
from recipe.grammar.semantics.sandbox import ScriptError, run_script
from recipe.grammar.semantics.tags import dialect, literal
from recipe.grammar.tree import Document, Tag, Token

# A use of a rule is [file, generator, name, first word, end]. The stack is explicit, as a parse may be deep.
_DRIVER = """
function __run(files, uses, words) {
  function start(number) {
    var use = uses[number], call = {name: use[2], rules: {latest: () => call.value}},
      own = {score: 1, get text() { return words.slice(use[3], use[4]).join(" ") }};
    call.own = own;
    call.meta = {current: () => own, latest: () => call.about};
    call.steps = files[use[0]][use[1]](call, call.rules, call.meta);
    return call;
  }
  for (var stack = [start(0)];;) {
    var step = stack[stack.length - 1].steps.next();
    if (!step.done) { stack.push(start(step.value)); continue }
    var done = stack.pop(), caller = stack[stack.length - 1];
    if (!caller) return JSON.stringify([done.result()], __plain);
    caller.value = done.result();
    caller.about = done.own;
    if (done.name != "latest") caller.rules[done.name] = caller.value;
    if (done.name != "latest" && done.name != "current") caller.meta[done.name] = done.own;
  }
}
var __at, __plain;
"""
# In Microsoft's engines every value has these two properties.
_MICROSOFT = """
for (let [name, make] of [["_attributes", self => self._attributes = {}], ["_value", self => self.valueOf()]])
  Object.defineProperty(Object.prototype, name, {get() { return make(this) }, set(value) {
    Object.defineProperty(this, name, {value, writable: true, enumerable: true}) }});
__plain = (_, value) => value && typeof value == "object" && Object.keys(value) == "_value" ? value._value : value;
"""
# In Nuance's, a rule's value is its variables, and a rule's name is its value.
_NUANCE = """with (new Proxy({}, {
  has: (_, name) => !/^(__|(out|rules|meta)$)/.test(name) && !(name in globalThis),
  get: (_, name) => name == "SWI_literal" ? meta.current().text : name in Object(out) ? out[name] : rules[name],
  set: (_, name, value) => (out[name] = value, true)})) {%s}"""
# The drafts of SISR wrote `$` for `out`, `$$` for `rules.latest()`, `$x` for `rules.x` and `$x$` for `meta.x`.
_SYNC = "if (Object.is($, __was)) $ = out; else out = $; __was = out;"


def evaluate(parse: Parse) -> Any:
    program = _Program(parse)
    try:
        return json.loads(run_script(program.text()))[0]
    except ScriptError as error:
        if error.place is None and str(error).startswith("SyntaxError"):
            check_syntax(program.tags)
        known = error.place is not None and 0 <= error.place < len(program.tags)
        where = program.tags[error.place or 0].location if known else parse.rule.location
        raise RecipeError(f"the script failed on '{parse.text()[:200]}': {error}. Mend the tag.", where) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise RecipeError(f"the value of rule '{parse.rule.name}' is not plain data.", parse.rule.location) from None


def check_syntax(tags: Sequence[Tag]) -> None:
    """Compile scripts without running them."""
    distinct = list({tag.text: tag for tag in reversed(tags)}.values())[::-1]
    for first in range(0, len(distinct), 1000):
        batch = distinct[first : first + 1000]
        try:
            run_script(f"var __at = 0; for (var t of {json.dumps([tag.text for tag in batch])}) Function(t), __at++; 0")
        except ScriptError as error:
            place = error.place if error.place in range(len(batch)) else 0
            raise RecipeError(f"the tag is not ECMAScript: {error}. Mend it.", batch[place or 0].location) from None


class _Program:
    def __init__(self, top: Parse) -> None:
        self.tags: list[Tag] = []
        self.words: list[str] = []
        self.files: dict[Document, list[str]] = {}
        self.uses: list[list[Any]] = []
        self.numbers: dict[int, int] = {}
        parses: list[Parse] = []
        opened = []
        for item in top.events():
            if isinstance(item, Parse):
                self.numbers[id(item)] = len(parses)
                parses.append(item)
                self.uses.append([0, 0, item.rule.name, len(self.words)])
                opened.append(self.uses[-1])
            elif isinstance(item, Token):
                self.words.append(item.text)
            elif item is None:
                opened.pop().append(len(self.words))
        for use, parse in zip(self.uses, parses, strict=True):
            generators = self.files.setdefault(parse.rule.document, [])
            use[:2] = list(self.files).index(parse.rule.document), len(generators)
            generators.append(f"function*(__call,rules,meta){{{self.body(parse)}}}")

    def text(self) -> str:
        files = ",".join(self.file(document, generators) for document, generators in self.files.items())
        vendor = _MICROSOFT if re.search(r"\._(value|attributes)\b", files) else ""
        return f"{_DRIVER}{vendor}__run([{files}],{json.dumps(self.uses)},{json.dumps(self.words)})"

    def file(self, document: Document, generators: list[str]) -> str:
        """The tags outside any rule make a scope that only the rules of their own file see."""
        style = dialect(document)
        strict = '"use strict";' if document.strict and style == "script" else ""
        shared = "".join(self.script(tag, once=True) for tag in document.tags) if style in ("script", "nuance") else ""
        return f"(function(){{{strict}{shared}return[{','.join(generators)}]}})()"

    def script(self, tag: Tag, once: bool = False) -> str:
        """A tag in a repeat is written out again, and `let` may not declare a name twice in one block."""
        self.tags.append(tag)
        text = tag.text.replace("\0", r"\0")
        enclosed = not once and re.search(r"\b(let|const|class)\s+[\w$\[{]", text)
        return f"__at={len(self.tags) - 1};" + (f"{{{text}\n}}" if enclosed else f"{text}\n;")

    def body(self, parse: Parse) -> str:
        document, style = parse.rule.document, dialect(parse.rule.document)
        tags = [item for item in parse.items if isinstance(item, Tag)]
        calls = [f"yield {self.numbers[id(item)]};" for item in parse.items if isinstance(item, Parse)]
        if not tags or style in ("list", "literal"):
            value = "__call.value" if calls else "meta.current().text"
            return f"__call.result=()=>{json.dumps(literal(tags[-1], document)) if tags else value};{''.join(calls)}"
        old = style == "script" and any("$" in tag.text for tag in tags)
        lines = []
        for item in parse.items:
            if isinstance(item, Tag):
                lines.append(self.script(item) + _SYNC * old)
            elif isinstance(item, Parse):
                lines.append(f"yield {self.numbers[id(item)]};")
                if old and (name := item.rule.name).isidentifier():
                    lines.append(f"var $$=__call.value,${name}=$$,$$$=__call.about,${name}$=$$$;")
        variables = ["out={}"]
        if old:  # a rule that was not used is undefined, not an error
            named = {name for tag in tags for name in re.findall(r"\$(\w+)", tag.text) if name in document.rules}
            variables += ["$=out,__was=out,$$", *(f"${name}" for name in sorted(named))]
        code = "".join(lines)
        return f"var {','.join(variables)};__call.result=()=>out;" + (_NUANCE % code if style == "nuance" else code)
