"""Whatever the bytes, the answer is equations or a refusal that names the file."""

import random
import re
from pathlib import Path

import pytest
from small_models import at_start, compiled
from support import write
from test_flattening import PARTS, RIGHT

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.errors import InputError
from ipva.modelica.frontend.parser import parse
from ipva.modelica.source import ModelSource

DIAMONDS = "".join(f"model A{k + 1} extends A{k}; extends A{k}; end A{k + 1};" for k in range(30))
ENDLESS = {
    "extends M;": "extends itself",
    "model A = B; model B = A; A a;": "extends itself",
    "M left, right;": "contains itself",
    f"model A0 end A0; {DIAMONDS} A30 a;": "over 500 base classes",
    "Real x[1000000000];": "over 100,000 elements",
    "Real y = sum(1:1e300);": "over 100,000 elements",
    "Real y = sum(fill(time, 60, 60)^1000);": "over 100,000 elements",
    "Real x[size(x, 1)];": "depends on itself",
    "Real y; algorithm while true loop y := 1; end while;": "too large",
    "function f input Real x; output Real z = f(x) + f(x); end f; Real y = f(1);": "recursion",
    f"Real y = {'(' * 5000}1{')' * 5000};": "nested over 100 deep",
    f"Real y = {'if time > 1 then 1 else ' * 5000}2;": "nested too deeply",
}


@pytest.mark.parametrize("body", ENDLESS, ids=lambda body: body[:30])
def test_what_has_no_end_is_refused(body):
    with pytest.raises(InputError, match=f"M.mo.*{ENDLESS[body]}"):
        compiled(body)


SPARE = ["true", '"s"', "{}", "{1,2}", "0", "1e999", "end", ":", "Data", "same", "der(time)"]


def mutated(text, chance):
    """Mostly with one name or number in place of another, which gets past the grammar."""
    words = re.findall(r"\w+|:=|<=|\S", text)
    values = [k for k, word in enumerate(words) if len(word) == 1 and word.isalnum()]
    if chance.random() < 0.7:
        words[chance.choice(values)] = chance.choice([words[k] for k in values] + SPARE)
    else:
        at = chance.randrange(len(words))
        words[at : at + chance.randint(0, 1)] = [chance.choice(words)] * chance.randint(0, 1)
    return " ".join(words)


def test_mutated_models_and_random_bytes():
    chance, outcomes = random.Random(1), set()
    for k in range(400):
        body = mutated(chance.choice(list(RIGHT.values()))[0], chance)
        content = f"model M {PARTS}{body} end M;".encode() if k % 10 else chance.randbytes(k)
        try:
            compile_model(ModelSource("M", (write("M.mo", content),)))
            outcomes.add("compiled")
        except InputError as error:
            assert "M.mo" in str(error) or not content.strip(), content
            outcomes.add("unparsed" if "syntax error" in str(error) else "refused")
    assert outcomes == {"compiled", "unparsed", "refused"}


def test_a_damaged_store_is_parsed_again():
    source = ModelSource("M", (write("M.mo", "model M Real y = 4; end M;"),))
    compile_model(source, Path("store"))
    kept = list(Path("store").iterdir())
    for file in kept:
        file.write_bytes(file.read_bytes()[:-9])
    parse.cache_clear()
    assert kept and at_start(compile_model(source, Path("store")))["y"] == 4
