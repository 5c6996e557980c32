"""Sentences that a notebook writes from its own results."""

UNTRUE = "Not true of this run:"


def say(text: str, holds: object = True) -> None:
    """Show `text` as Markdown. Unless it `holds`, it is struck out and marked as untrue."""
    from IPython.display import display

    text = " ".join(text.split())
    text = text if holds else f"**{UNTRUE}** ~~{text}~~"
    display({"text/markdown": text, "text/plain": text}, raw=True)
