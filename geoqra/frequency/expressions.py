"""Arithmetic on names and numbers with units, such as "deliveries * 25 min/operation".

The grammar has four operators and brackets, and no calls, powers or attributes. The text is never
given to Python, and the work is linear in its length.

    sum     = product (("+" | "-") product)*
    product = factor (("*" | "/") factor)*
    factor  = name | "(" sum ")" | number [unit] (("/" | "per") unit)*
"""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from geoqra.errors import GeoQRAError
from geoqra.frequency.units import UNITS, Quantity

MAX_LENGTH = 1000
MAX_BRACKETS = 30
RESERVED = frozenset({*UNITS, "per"})

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|k?m-(?:year|yr)\b|{_NAME.pattern}|\S")
_SIGNS = str.maketrans("×−–÷", "*--/")
_GRAMMAR = 'Use numbers, units, names, + - * / and brackets, as in "17 m * 1e-6 per m-year"'


class TreeError(GeoQRAError):
    """An expression or a tree makes no sense. The caller knows where it stands."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy

    def __str__(self) -> str:
        return f"{self.problem}. {self.remedy}".strip()


def unknown(name: str, known: Iterable[str], remedy: str) -> TreeError:
    nearest = get_close_matches(name, list(known), n=1)
    return TreeError(f'"{name}" is not defined', f'Did you mean "{nearest[0]}"?' if nearest else remedy)


def names_in(expression: float | str) -> list[str]:
    """The names that an expression uses, in order, each once."""
    if not isinstance(expression, str):
        return []
    tokens = _TOKEN.findall(expression[:MAX_LENGTH].translate(_SIGNS))
    return list(dict.fromkeys(t for t in tokens if _NAME.fullmatch(t) and t not in RESERVED))


def evaluate(expression: float | str, names: Mapping[str, Quantity]) -> Quantity:
    """
    >>> str(evaluate("(8 m * 1e-6 per m-year + 1e-7/year) * valve", {"valve": Quantity(0.13)}))
    '1.05e-6 per year'
    """
    if not isinstance(expression, str):
        return Quantity(float(expression))
    if expression in names:
        return names[expression]
    if len(expression) > MAX_LENGTH:
        raise TreeError(
            f"The expression has {len(expression):,} characters, and the limit is {MAX_LENGTH:,}",
            "Split it into parameters",
        )
    return _Parser(expression, names).whole()


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Quantity]) -> None:
        self.text, self.names = text, names
        self.tokens: list[str] = _TOKEN.findall(text.translate(_SIGNS))
        self.at = self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else ""

    def take(self) -> str:
        self.at += 1
        return self.peek(-1)

    def unexpected(self, token: str) -> TreeError:
        if token in RESERVED:
            return TreeError(f'In "{self.text}", the unit "{token}" follows no number', _GRAMMAR)
        if _NAME.fullmatch(token) and token not in self.names:
            units = "year, week, day, hour, min, km, m, km-year, m-year, operation, demand and %"
            return TreeError(f'In "{self.text}", "{token}" is not a unit', f"The units are {units}")
        problem = f'"{token}" is out of place in "{self.text}"' if token else f'"{self.text}" ends too soon'
        return TreeError(problem, _GRAMMAR)

    def whole(self) -> Quantity:
        result = self.sum()
        if self.peek():
            raise self.unexpected(self.peek())
        return result

    def finite(self, result: Quantity) -> Quantity:
        if not math.isfinite(result.value):
            raise TreeError(f'"{self.text}" is too large to be a number', "Check its exponents")
        return result

    def sum(self) -> Quantity:
        left = self.product()
        while self.peek() in ("+", "-"):
            sign, right = (1 if self.take() == "+" else -1), self.product()
            if left.unit != right.unit:
                raise TreeError(
                    f'"{self.text}" adds unlike things: one is {left.unit.described} '
                    f"and the other {right.unit.described}",
                    "Give the terms the same unit",
                )
            left = self.finite(Quantity(left.value + sign * right.value, left.unit))
        return left

    def product(self) -> Quantity:
        left = self.factor()
        while self.peek() in ("*", "/"):
            left = self.combine(left, 1 if self.take() == "*" else -1, self.factor())
        return left

    def combine(self, left: Quantity, power: int, right: Quantity) -> Quantity:
        if power < 0 and right.value == 0:
            raise TreeError(f'"{self.text}" divides by zero', "Check the divisor")
        value = left.value * right.value if power > 0 else left.value / right.value
        return self.finite(Quantity(value, left.unit.times(right.unit, power)))

    def factor(self) -> Quantity:
        token = self.take()
        if token == "(":
            return self.bracket()
        if _NUMBER.fullmatch(token):
            return self.with_units(self.finite(Quantity(float(token))))
        if token in RESERVED or not _NAME.fullmatch(token):
            raise self.unexpected(token)
        if token not in self.names:
            raise unknown(token, self.names, "Define it under [parameters]")
        return self.names[token]

    def bracket(self) -> Quantity:
        self.depth += 1
        if self.depth > MAX_BRACKETS:
            raise TreeError(f"Brackets are nested over {MAX_BRACKETS} deep", "Split it into parameters")
        result = self.sum()
        if (token := self.take()) != ")":
            raise self.unexpected(token)
        self.depth -= 1
        return result

    def with_units(self, number: Quantity) -> Quantity:
        if self.peek() in UNITS:
            number = self.combine(number, 1, UNITS[self.take()])
        while self.peek() == "per" or (self.peek() == "/" and self.peek(1) in UNITS):
            self.take()
            if (word := self.take()) not in UNITS:
                raise self.unexpected(word)
            number = self.combine(number, -1, UNITS[word])
        return number
