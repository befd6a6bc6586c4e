import contextlib
import doctest
import random
import re
from datetime import date
from uuid import UUID

from ell_sketch import Sketch


def sketch_of(values, precision=11):
    sketch = Sketch(precision)
    sketch.update(values)
    return sketch


def stored(values, precision=11):
    return sketch_of(values, precision).to_bytes()


def with_tuples(value):
    if isinstance(value, dict):
        return tuple(map(with_tuples, value.values()))
    return list(map(with_tuples, value)) if isinstance(value, list) else value


def ids_of(values):
    sketch = Sketch()
    sketch.update(values, value_type="id")
    return sketch


def typed(value):
    """A model of the portable rule for ids."""
    if isinstance(value, list | tuple):
        return list(map(typed, value))
    if not isinstance(value, str):
        return value
    if re.fullmatch("0|-?[1-9][0-9]*", value) and -(2**63) <= int(value) < 2**64:
        return int(value)
    if re.fullmatch("[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}", value):
        return UUID(value)
    if re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        with contextlib.suppress(ValueError):
            return date.fromisoformat(value)
    return value


def id_texts(count):
    """Ids of each form, half of them with one character changed."""
    rng = random.Random(7)
    forms = [
        lambda: str(rng.choice([-1, 1]) * (2 ** rng.randint(0, 65) + rng.randint(-2, 2))),
        lambda: rng.choice([str.upper, str.lower])(str(UUID(int=rng.getrandbits(128)))),
        # Python has no year 0, which one change must not reach.
        lambda: (
            f"{rng.randint(11, 19)}{rng.randint(0, 99):02}-0{rng.randint(0, 9)}-"
            f"{rng.randint(0, 32):02}"
        ),
    ]
    texts = [rng.choice(forms)() for _ in range(count)]
    for index in range(0, count, 2):
        text, at = texts[index], rng.randrange(len(texts[index]))
        texts[index] = text[:at] + rng.choice(["", *"019:/@`afAFgG-+. é"]) + text[at + 1 :]
    return texts


def run_pages(root, pages, **names):
    """Runs the `pycon` examples of some pages, as one session."""
    page = "\n".join((root / name).read_text("utf-8") for name in pages)
    # A fence would be read as expected output.
    text = re.sub(r"^```.*$", "", page, flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, names, pages[-1], pages[-1], 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted == page.count(">>> ") > 0
    assert not failed
