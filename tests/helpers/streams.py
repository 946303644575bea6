"""Watches or changes the labels under which keys draw their random streams."""

from fpsim import Key


def relabel_streams(monkeypatch, relabel):
    """Makes every key draw the stream `relabel(label)` in place of `label`."""
    stream = Key.stream
    monkeypatch.setattr(Key, "stream", lambda key, label, size: stream(key, relabel(label), size))


def record_labels(monkeypatch):
    """A set that gains the label of every stream that is drawn from now on."""
    drawn = set()

    def record(label):
        drawn.add(label)
        return label

    relabel_streams(monkeypatch, record)
    return drawn
