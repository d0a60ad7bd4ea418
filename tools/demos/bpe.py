"""A byte-level byte-pair encoder that saves itself as a Hugging Face tokenizer.json."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path

Pair = tuple[str, str]

# Explicit ASCII classes mean the same in Python, JavaScript and Rust; \w, \d and \s do not.
WORD_PATTERN = r" ?[A-Za-z]+| ?[0-9]+| ?[^ A-Za-z0-9]+| +"


def byte_alphabet() -> list[str]:
    """The printable character that the ByteLevel format assigns to each byte."""
    spare = iter(range(256, 512))
    return [chr(b if 33 <= b <= 126 or (b >= 161 and b != 173) else next(spare)) for b in range(256)]


ALPHABET = byte_alphabet()


def spell(word: str) -> list[str]:
    return [ALPHABET[byte] for byte in word.encode()]


def merge(symbols: list[str], pair: Pair) -> list[str]:
    merged: list[str] = []
    for symbol in symbols:
        if merged and (merged[-1], symbol) == pair:
            merged[-1] += symbol
        else:
            merged.append(symbol)
    return merged


def learn_merges(text: str, vocabulary: int) -> list[Pair]:
    """Merge the most frequent adjacent pair until there are `vocabulary` tokens."""
    frequency = Counter(re.findall(WORD_PATTERN, text))
    spelling = {word: spell(word) for word in frequency}
    counts: Counter[Pair] = Counter()
    holders: defaultdict[Pair, set[str]] = defaultdict(set)

    def tally(word: str, sign: int) -> None:
        for pair in zip(spelling[word], spelling[word][1:]):
            counts[pair] += sign * frequency[word]
            holders[pair].add(word)

    for word in frequency:
        tally(word, +1)
    merges: list[Pair] = []
    while len(ALPHABET) + len(merges) < vocabulary:
        best = max(counts, key=lambda pair: (counts[pair], pair))
        merges.append(best)
        for word in list(holders[best]):
            tally(word, -1)
            spelling[word] = merge(spelling[word], best)
            tally(word, +1)
    return merges


class Tokenizer:
    def __init__(self, merges: list[Pair]) -> None:
        self.ranks = {pair: rank for rank, pair in enumerate(merges)}
        self.tokens = ALPHABET + [left + right for left, right in merges]
        self.ids = {token: index for index, token in enumerate(self.tokens)}
        self.cache: dict[str, list[int]] = {}

    def encode(self, text: str) -> list[int]:
        return [index for word in re.findall(WORD_PATTERN, text) for index in self.encode_word(word)]

    def encode_word(self, word: str) -> list[int]:
        if word not in self.cache:
            symbols = spell(word)
            while known := [pair for pair in zip(symbols, symbols[1:]) if pair in self.ranks]:
                symbols = merge(symbols, min(known, key=self.ranks.__getitem__))
            self.cache[word] = [self.ids[symbol] for symbol in symbols]
        return self.cache[word]

    def decode(self, ids: list[int]) -> str:
        return bytes(self.ids[char] for index in ids for char in self.tokens[index]).decode(errors="replace")

    def save(self, path: Path) -> None:
        byte_level = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": False, "use_regex": False}
        split = {"type": "Split", "pattern": {"Regex": WORD_PATTERN}, "behavior": "Isolated", "invert": False}
        document = {
            "version": "1.0",
            "truncation": None,
            "padding": None,
            "added_tokens": [],
            "normalizer": None,
            "pre_tokenizer": {"type": "Sequence", "pretokenizers": [split, byte_level]},
            "post_processor": None,
            "decoder": byte_level,
            "model": {"type": "BPE", "vocab": self.ids, "merges": [" ".join(pair) for pair in self.ranks]},
        }
        path.write_text(json.dumps(document, ensure_ascii=False, separators=(",", ":")) + "\n", encoding="utf-8")
