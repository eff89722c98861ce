"""Damages an Open-PSA model element by element, and a BIF network word by word."""

import copy
import re
from xml.etree import ElementTree

from tests.malformed.trials import Case

NEVER_NUMBERS = ["", "oops", "nan", "inf", "1e999", "1_0", "0x1", "1..2", "1e"]
ODD_VALUES = ["0", "-1", "2", "1e308", "1e-320", "9" * 5000, "x" * 5000, "\u0663", "a.b", "true"]
TAGS = ["oops", "label", "and", "not", "xor", "iff", "atleast", "cardinality", "gate", "event"]
TAGS += ["float", "int", "bool", "parameter", "system-mission-time", "div", "pow", "log", "ite"]
TAGS += ["exponential", "GLM", "periodic-test", "beta-deviate", "lognormal-deviate", "constant"]
TAGS += ["define-gate", "define-house-event", "define-component", "model-data"]
_DEEP = 3000


def _xml_edits(root):
    """Each has an element's number, a name, a function of it and its parent, and what must come."""
    names = sorted({own.get("name") for own in root.iter() if own.get("name")})
    for number, element in enumerate(root.iter()):
        edits = [(f"is <{tag}>", lambda own, _, t=tag: setattr(own, "tag", t), "") for tag in TAGS]
        if element is not root:
            edits.append(("is dropped", lambda own, parent: parent.remove(own), ""))
            edits.append(("is repeated", lambda own, parent: parent.append(own), ""))
            edits.append(("is last", lambda own, up: (up.remove(own), up.append(own)), ""))
        strict = "" if element.tag == "label" else "refused"
        edits.append(("holds text", lambda own, _: setattr(own, "text", "0.5"), strict))
        edits.append(("holds <oops>", lambda own, _: ElementTree.SubElement(own, "oops"), strict))
        if element is not root:
            edits.append(("has oops=", lambda own, _: own.set("oops", "1"), strict))
        for key in element.attrib:
            edits.append((f"lacks {key}", lambda own, _, key=key: own.attrib.pop(key), ""))
            for value in [*NEVER_NUMBERS, *ODD_VALUES, *names * (key == "name")]:
                expected = "refused" * (key in ("value", "min") and value in NEVER_NUMBERS)
                change = f"has {key}={value[:20]!r}"
                edits.append((change, lambda own, _, k=key, v=value: own.set(k, v), expected))
        yield from ((number, *edit) for edit in edits)


def damaged_elements(text, choose=list):
    root = ElementTree.fromstring(text)
    for number, change, edit, expected in choose(_xml_edits(root)):
        elements = list((changed := copy.deepcopy(root)).iter())
        own = elements[number]
        change = f"element {number}, <{own.tag}>, {change}"
        edit(own, next((parent for parent in elements if own in list(parent)), None))
        yield Case(change, ElementTree.tostring(changed), expected or "either")


def odd_documents(text):
    body = text[text.index("<opsa-mef") :]
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for change, doctype in [
        ("nested entities", f'[<!ENTITY e0 "0">{laughs}]'),
        ("an entity in another file", '[<!ENTITY e9 SYSTEM "absent.txt">]'),
        ("an entity that is not defined", 'SYSTEM "absent.dtd"'),
    ]:
        content = f"<!DOCTYPE opsa-mef {doctype}>" + body.replace('"0.002"', '"0.00&e9;2"')
        yield Case(change, content, "refused")
    for name in ("oops", "hex", "rot13", "idna", "punycode", "unicode_escape", "UCS-2", "cp037"):
        yield Case(f"declared as {name}", f'<?xml version="1.0" encoding="{name}"?>{body}', "told")
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        yield Case(encoding, text.encode(encoding), "same")
    for tag, inner in [("or", '<basic-event name="drive"/>'), ("abs", '<float value="0.002"/>')]:
        deep = f"<{tag}>" * _DEEP + inner + f"</{tag}>" * _DEEP
        yield Case(f"deep <{tag}>", text.replace(inner, deep), "same")
    deep = '<define-component name="c">' * _DEEP + "</define-component>" * _DEEP
    yield Case("deep components", text.replace("</define-f", f"{deep}</define-f"), "refused")


def damaged_words(text, choose=list):
    words = list(re.finditer(r"[\w.]+|\S", text))
    names = sorted({word[0] for word in words if word.start() > text.index("\n")})
    edits = [
        (word, new)
        for word in words
        for new in [*NEVER_NUMBERS, *ODD_VALUES, f"{word[0]} {word[0]}", '"', "/*", *names]
    ]
    for word, new in choose(edits):
        refused = word[0].startswith("0.") and new in NEVER_NUMBERS
        content = text[: word.start()] + new + text[word.end() :]
        change = f"{word[0]} at {word.start()} is {new[:20]!r}"
        yield Case(change, content, "refused" if refused else "either")
