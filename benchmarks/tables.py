"""Markdown tables, and the data files behind their rows."""

import synth


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def saved(data, folder, name):
    path = folder / f"{name}.s{data.ports}p"
    if not path.exists():
        synth.write_touchstone(data, path)
    return path
