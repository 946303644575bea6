"""Section 12 of docs/campaigns.md, from that page alone: the words that are bound to names."""

from helpers.specification_codes import integers, stream, subkey


def named_word(campaign_key, name, law):
    """`law` has a row for each position, with the chance of each symbol."""
    data = stream(subkey(campaign_key, "code"), f"name/{name}", 4 * len(law))
    word = []
    for draw, chances in zip(integers(data, 32), law, strict=True):
        symbol = 0
        total = chances[0]
        while symbol < len(chances) - 1 and draw >= round(total * 2**32):
            symbol += 1
            total += chances[symbol]
        word.append(symbol)
    return word
