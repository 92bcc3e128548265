"""Computing SPICE numbers and expressions. They are parsed here, and never given to `eval`."""

import math
import operator
import re
from collections.abc import Callable

_SCALES = {
    "t": 1e12,
    "g": 1e9,
    "meg": 1e6,
    "k": 1e3,
    "": 1.0,
    "m": 1e-3,
    "mil": 25.4e-6,
    "u": 1e-6,
    "\N{MICRO SIGN}": 1e-6,
    "\N{GREEK SMALL LETTER MU}": 1e-6,
    "n": 1e-9,
    "p": 1e-12,
    "f": 1e-15,
    "a": 1e-18,
}
# Letters after the scale are ignored, as in `10kohm`.
_NUMBER = (
    r"(?P<digits>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)"
    r"(?P<scale>meg|mil|[tgkmuµμnpfa]|)[a-z]*"
)
_TOKEN = re.compile(rf"{_NUMBER}|[a-z_][\w.]*|\*\*|[<>=!]=|&&|\|\||\S")
_PLAIN_NUMBER = re.compile(_NUMBER)
_MAX_DEPTH = 60
# Braces group as brackets do, and quotation marks mean nothing.
_WITHOUT_QUOTING = str.maketrans("{}'\"", "()  ")

# Each operator's precedence, of which the highest binds tightest, and its function.
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, lambda a, b: bool(a or b)),
    "&&": (2, lambda a, b: bool(a and b)),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (3, operator.lt),
    ">": (3, operator.gt),
    "<=": (3, operator.le),
    ">=": (3, operator.ge),
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, operator.truediv),
    "%": (5, math.fmod),
    "**": (7, math.pow),
    "^": (7, math.pow),
}
_UNARY_PRECEDENCE = 6
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "int": math.trunc,
    "ln": math.log,
    "log": math.log,
    "log10": math.log10,
    "max": max,
    "min": min,
    "nint": round,
    "pow": math.pow,
    "pwr": math.pow,
    "sqrt": math.sqrt,
}


class ExpressionError(ValueError):
    """An expression cannot be computed. The text gives only the reason, not the place."""


def is_number(text: str) -> bool:
    return re.fullmatch(rf"[+-]?{_NUMBER}", text.lower()) is not None


def evaluate(text: str, value_of: Callable[[str], float]) -> float:
    """Return the value of an expression. `value_of` gives that of each parameter in it."""
    if number := _PLAIN_NUMBER.fullmatch(text.lower()):
        value = _number_value(number)
        if math.isfinite(value):
            return value
    plain = text.lower().translate(_WITHOUT_QUOTING)
    parser = _Parser([match[0] for match in _TOKEN.finditer(plain)], value_of)
    try:
        value = parser.conditional()
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ExpressionError(str(error)) from None
    if parser.peek():
        raise ExpressionError(f"unexpected '{parser.peek()}'")
    if not math.isfinite(value):
        raise ExpressionError("the value is not finite")
    return value


def _number_value(number: re.Match[str]) -> float:
    return float(number["digits"]) * _SCALES[number["scale"]]


class _Parser:
    """A recursive-descent parser that computes the value as it goes."""

    def __init__(self, tokens: list[str], value_of: Callable[[str], float]) -> None:
        self._tokens = tokens[::-1]  # The next token is the last.
        self._value_of = value_of
        self._depth = 0

    def peek(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def conditional(self) -> float:
        """Parse a whole expression, which may be `condition ? a : b`."""
        value = self._binary(min_precedence=1)
        if self._take("?"):
            chosen = self._nested(self.conditional)
            self._expect(":")
            otherwise = self._nested(self.conditional)
            return chosen if value else otherwise
        return value

    def _binary(self, min_precedence: int) -> float:
        """Parse operands that are joined by operators of at least this precedence."""
        value = self._nested(self._operand)
        while self.peek() in _BINARY:
            precedence, apply = _BINARY[self.peek()]
            if precedence < min_precedence:
                break
            self._tokens.pop()
            value = float(apply(value, self._binary(precedence + 1)))
        return value

    def _operand(self) -> float:
        token = self._tokens.pop() if self._tokens else ""
        if token in ("+", "-", "!"):
            value = self._binary(_UNARY_PRECEDENCE)
            return {"+": value, "-": -value, "!": 0.0 if value else 1.0}[token]
        if token == "(":
            value = self.conditional()
            self._expect(")")
            return value
        if number := _PLAIN_NUMBER.fullmatch(token):
            return _number_value(number)
        if not re.match(r"[a-z_]", token):
            raise ExpressionError(f"unexpected '{token}'" if token else "it ends too early")
        return self._call(token) if self._take("(") else self._value_of(token)

    def _call(self, name: str) -> float:
        if name not in _FUNCTIONS:
            raise ExpressionError(f"there is no function '{name}'")
        arguments = [self.conditional()]
        while self._take(","):
            arguments.append(self.conditional())
        self._expect(")")
        return float(_FUNCTIONS[name](*arguments))

    def _nested(self, parse: Callable[[], float]) -> float:
        """Call `parse` one level deeper, within the limit on nesting."""
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise ExpressionError(f"it is nested deeper than the limit of {_MAX_DEPTH}")
        value = parse()
        self._depth -= 1
        return value

    def _take(self, token: str) -> bool:
        """Consume the next token if it is this one, and say whether it was."""
        if self.peek() != token:
            return False
        self._tokens.pop()
        return True

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise ExpressionError(f"'{token}' is missing")
