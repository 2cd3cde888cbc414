"""What a claim of symcomp's own making would mean if it were pasted into the user's section."""

from symcomp._laws.claims import Claim
from symcomp._laws.notation import plain_claim
from symcomp._laws.variable import Variable
from symcomp._runtime.errors import InputError
from symcomp._sheet.builder import Builder
from symcomp._sheet.claims import build_links
from symcomp._sheet.names import Definition, Names
from symcomp._sheet.parser import parse
from symcomp._sheet.records import Section
from symcomp._sheet.source import Source, Span


def read_back(section: Section, claim: Claim) -> Claim | None:
    """None if its text cannot be read there, or calls a function that the user has defined anew."""
    text = plain_claim(claim, section.names)
    span = Span(Source(text, "<text>"), 0, len(text))
    named = {v.name: v for v in section.setting.declared if isinstance(v, Variable) and v.name}
    builder = Builder(Names({name: Definition(name, span, value=v) for name, v in named.items()}))
    try:
        (chain,) = parse(text, span)
        called = {node.text for node in chain.walk() if node.kind == "call"}
        if called & section.functions - {"P"}:  # with an event, P is always a probability
            return None
        (link,) = builder.limited(span, lambda: build_links(builder, chain))
    except InputError:
        return None
    symbols = link.left.free_symbols | link.right.free_symbols
    return None if {symbol.name for symbol in symbols} & section.names else link
