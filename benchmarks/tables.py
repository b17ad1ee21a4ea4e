"""Markdown tables, as the docs show them."""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def publish(page, name, text, folder=DOCS):
    """Print a table, and put it between its markers in a page of the docs, or in a copy of it in `folder`."""
    print(text, flush=True)
    path = folder / page
    old = (path if path.exists() else DOCS / page).read_text(encoding="utf-8")
    before, start, rest = old.partition(f"<!-- {name} -->\n")
    _, end, after = rest.partition("<!-- end -->")
    if not end:
        raise ValueError(f"{page} has no markers for {name}")
    path.write_text(before + start + text + end + after, encoding="utf-8")


def print_or_publish(quick, page, name, text):
    """A quick trial's figures stay out of the docs."""
    if quick:
        print(text)
    else:
        publish(page, name, text)


def slashed(values, digits=3):
    """One cell with a figure for each budget."""
    return " / ".join(f"{value:.{digits}f}" for value in values)


def spanned(values, digits=2):
    """One cell with the least and the greatest."""
    return " to ".join(dict.fromkeys(f"{value:.{digits}f}" for value in (min(values), max(values))))


def signed(values):
    """One cell with a difference for each budget."""
    return " / ".join(f"{value:+.3f}" for value in values)
