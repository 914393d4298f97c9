"""The report's markup. Every function takes plain text and escapes it, unless it takes `Markup`."""

import base64
import html
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NewType

import pandas as pd

Markup = NewType("Markup", str)

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LONGEST_UNBROKEN = 16  # letters in a cell of words that stays on one line
_STYLE = """
:root { color-scheme: light; }
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2126; background: #fff;
  max-width: 62rem; margin: 0 auto; padding: 2rem 1.1rem 4rem; overflow-wrap: break-word; }
h1 { font-size: 1.8rem; line-height: 1.2; margin: 0 0 1.2rem; }
h2 { font-size: 1.3rem; margin: 2.6rem 0 .6rem; padding-bottom: .2rem;
  border-bottom: 1px solid #c9d0d6; }
h3 { font-size: 1.05rem; margin: 1.5rem 0 .3rem; }
p, ul { max-width: 48rem; margin: .7rem 0; }
ul { padding-left: 1.3rem; }
.lead { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 22rem), 1fr));
  gap: 1rem 2rem; align-items: start; }
.lead > div { font-size: 1.13rem; border-left: 4px solid #0072b2; background: #f0f6fa;
  padding: .2rem 1rem; }
.lead figure { margin: 0; }
details { margin: .7rem 0; }
summary { cursor: pointer; color: #005a8c; font-size: .92rem; }
.note, figcaption { font-size: .86rem; color: #4a545d; }
.scroll { overflow-x: auto; margin: 1rem 0 .5rem; }
table { border-collapse: collapse; font-size: .86rem; line-height: 1.35;
  font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .3rem 1.1rem .3rem 0;
  border-bottom: 1px solid #e3e7ea; }
thead th { vertical-align: bottom; border-bottom: 1.5px solid #1c2126; }
tbody th { font-weight: 400; }
.short { white-space: nowrap; }
.long { min-width: 10rem; overflow-wrap: anywhere; }
.strong > * { font-weight: 700; background: #f4f5f6; }
figure { margin: 1.3rem 0; }
.panels { display: grid; grid-template-columns: repeat(var(--columns), minmax(0, 1fr));
  gap: .8rem; align-items: start; --columns: 2; }
.panels.one { --columns: 1; }
.panels.three { --columns: 3; }
.panels img { width: 100%; }
.one img { width: auto; max-width: 100%; }
.lead img { width: 100%; max-width: 32rem; }
figcaption { margin-top: .4rem; max-width: 48rem; }
@media screen and (max-width: 52rem) { .panels.three { --columns: 2; } }
@media screen and (max-width: 36rem) {
  .panels, .panels.three { --columns: 1; }
  body { padding: 1.2rem .8rem 3rem; }
  h1 { font-size: 1.45rem; }
  .lead > div { font-size: 1.03rem; }
  table { font-size: .76rem; }
  th, td { padding-right: .7rem; }
  .long { min-width: 7rem; }
  /* A shadow at the edge shows that a table goes on. */
  .scroll { background: linear-gradient(#fff, #fff) right / 1rem 100% no-repeat local,
    linear-gradient(to left, #0003, #0000) right / .8rem 100% no-repeat scroll; }
}
@page { margin: 16mm; }
@media print {
  html { font-size: 10pt; }
  body { font-size: 1rem; max-width: none; padding: 0; }
  h2, h3, h2 + p, h2 + p + .brief { break-after: avoid; }
  figure, tr, li, p, .brief { break-inside: avoid; }
  .note { break-before: avoid; }
  .scroll { overflow: visible; }
  table { font-size: 7.5pt; }
  th, td { padding: .2rem .9rem .2rem 0; }
  .long { min-width: 6rem; }
  details:not([open]) { break-before: avoid; }
  details:not([open]) summary::after { content: " (not printed unless opened)"; }
  .panels img { max-height: 225mm; object-fit: contain; }
}
"""


def printable(text: str) -> str:
    """The text without the characters that neither HTML nor SVG may hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def _escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def heading(text: str, level: int = 2) -> Markup:
    return Markup(f"<h{level}>{_escaped(text)}</h{level}>")


def paragraph(*sentences: str, kind: str = "") -> Markup:
    text, opening = " ".join(filter(None, sentences)), f'<p class="{kind}">' if kind else "<p>"
    return Markup(f"{opening}{_escaped(text)}</p>" if text else "")


def lead(sentences: Iterable[str], figure: Markup) -> Markup:
    """The opening sentences, each a paragraph, beside their figure."""
    text = "".join(map(paragraph, sentences)).replace(" °", "&nbsp;°")
    return Markup(f'<section class="lead"><div>{text}</div>{figure}</section>')


def folded(label: str, body: Iterable[Markup]) -> Markup:
    """What a reader may open. It needs no script."""
    return Markup(f"<details><summary>{_escaped(label)}</summary>{''.join(body)}</details>")


def bullets(items: Iterable[str]) -> Markup:
    return Markup(f"<ul>{''.join(f'<li>{_escaped(item)}</li>' for item in items)}</ul>")


def _cell(text: object, tag: str = "td") -> str:
    is_figures = re.fullmatch(r"[-+\d.,()∞/ ]{,50}", str(text))
    kind = "short" if is_figures or len(str(text)) <= _LONGEST_UNBROKEN else "long"
    scope = ' scope="row"' if tag == "th" else ""
    return f'<{tag}{scope} class="{kind}">{_escaped(text)}</{tag}>'


def table(frame: pd.DataFrame, strong: Collection[int] = ()) -> Markup:
    """An HTML table. `strong` has the positions of the rows to set in bold."""
    titles = (frame.index.name or "", *frame.columns)
    head = "".join(f'<th scope="col">{_escaped(title)}</th>' for title in titles)
    rows = []
    for position, (label, *cells) in enumerate(frame.itertuples(name=None)):
        kind = "strong" if position in strong else "plain"
        rows.append(f'<tr class="{kind}">{_cell(label, "th")}{"".join(map(_cell, cells))}</tr>')
    body, kind = "\n".join(rows), "scroll brief" if len(rows) < 25 else "scroll"
    return Markup(
        f'<div class="{kind}"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )


def figure(panels: Mapping[str, str], caption: str) -> Markup:
    """A figure of SVG drawings by their descriptions. As images, they can neither clash nor act."""
    columns = {1: "one", 2: "two", 4: "two"}.get(len(panels), "three")
    images = []
    for description, drawing in panels.items():
        data = base64.b64encode(printable(drawing).encode()).decode()
        images.append(f'<img alt="{_escaped(description)}" src="data:image/svg+xml;base64,{data}">')
    return Markup(
        f'<figure><div class="panels {columns}">{"".join(images)}</div>'
        f"<figcaption>{_escaped(caption)}</figcaption></figure>"
    )


def document(title: str, body: Iterable[Markup]) -> str:
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_escaped(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        heading(title, 1),
        *filter(None, body),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
