"""GAMS statements. Declarations take effect as they are read; the others then run in order."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from certhier.errors import InputError
from certhier.formats.gams import generation
from certhier.formats.gams.declarations import Declarations
from certhier.formats.gams.symbols import CONVERT_IT, HINTS, KINDS, TYPES, Symbols
from certhier.formats.model import Limit, Model
from certhier.model.syntax.expressions import CLOSING, is_number
from certhier.model.syntax.literals import shown
from certhier.model.syntax.tokens import END

# What to do, and the token from which to do it.
Step = tuple[Callable[[], None], int]

_OUTPUT = ("display", "put", "putclose", "execute_unload")
_BRANCH_ENDS = ("else", "elseif", *CLOSING.values())


class Program(Declarations):
    def __init__(self, text: str, symbols: Symbols) -> None:
        super().__init__(text, symbols)
        marks = ("=", "..", *CLOSING)
        words = set(self.tokens.items)
        self._landmarks = {word for word in words if word in marks or self.ends_statement(word)}
        self._caps_integers = False
        self._solve_at: int | None = None
        self._model: Model | None = None

    def run(self) -> Model:
        """The model that is solved. SparsePOP's files name none, and minimise `objvar`."""
        tokens, symbols = self.tokens, self.symbols
        steps = self._block(nested=False)
        self._check_the_rest()
        self._execute(steps)
        if self._model:
            return self._model
        tokens.at = len(tokens)
        if self._solve_at is not None:
            raise tokens.error_at(self._solve_at, "this Solve statement is never reached")
        if symbols.named("model") or "objvar" not in symbols.variables:
            raise InputError("there is no Solve statement to name the objective")
        symbols.models["all"] = symbols.named("equation")
        return generation.solved(self, ["all", "min", "objvar"], self._caps_integers)

    def _block(self, nested: bool) -> list[Step]:
        """Compile a branch of an `if`, or else the text up to the `Solve`."""
        tokens = self.tokens
        steps: list[Step] = []
        while nested or self._solve_at is None:
            tokens.skip("\n", ";")
            if tokens.peek() == END or (nested and tokens.peek().lower() in _BRANCH_ENDS):
                break
            if not tokens.peek().isidentifier():
                raise tokens.unexpected("a statement")
            word = tokens.take().lower()
            start = tokens.at
            if action := self._statement(word, nested):
                steps.append((action, start))
        return steps

    def _check_the_rest(self) -> None:
        """After the `Solve`, only a variable's type could still change the problem."""
        tokens = self.tokens
        later = enumerate(tokens.items[tokens.at : len(tokens)], start=tokens.at)
        rest = [(index, token.lower()) for index, token in later if token != "\n"]
        for (index, word), (_, after) in zip(rest, [*rest[1:], (0, END)], strict=False):
            if word == "solve":
                raise tokens.error_at(index, "this is a second Solve: keep only one")
            if word in (*TYPES, "sos1", "sos2") and KINDS.get(after) == "variable":
                raise tokens.error_at(index, "declare the types of variables before the Solve")

    def _execute(self, steps: list[Step]) -> None:
        for action, start in steps:
            if not self._model:
                self.tokens.at = start
                action()

    def _statement(self, word: str, nested: bool) -> Callable[[], None] | None:
        """Take the statement that starts with `word`, and return what is to run later."""
        tokens, kind = self.tokens, self.symbols.kinds.get(word)
        after = self.upcoming()
        if after == ".." or (kind == "equation" and after == "$"):
            self._definition(word, nested)
        elif after in (".", "=") or (kind and after == "$"):
            self._pass(assigns=True)
            return partial(self._assignment, word)
        elif word in KINDS or (word in TYPES and tokens.accept("variable", "variables")):
            if nested:
                raise InputError("a declaration cannot stand within an if statement")
            self.declaration(KINDS.get(word, "variable"), word if word in TYPES else "")
        elif word == "if":
            return self._branches()
        elif word == "solve":
            if self._solve_at is not None:
                raise InputError("this is a second Solve: keep only one")
            self._solve_at = tokens.at - 1
            return partial(self._solve, [w.lower() for w in self._pass() if w != "\n"])
        elif word in ("option", "options"):
            self._pass(assigns=None)
            return self._options
        elif word == "abort" or word in _OUTPUT:
            self._pass()
            return self._abort if word == "abort" else None
        elif word in ("sos1", "sos2"):
            raise InputError("SOS variables are not supported in GAMS files")
        else:
            raise InputError(f"cannot read a statement that starts {shown(word)}: {CONVERT_IT}")
        return None

    def _pass(self, assigns: bool | None = False) -> list[str]:
        """Take the rest of a statement, which has one `=` if it assigns, and any number if `None`.

        An `=` or a `..` too many shows that a second statement has run into it.
        """
        tokens, start = self.tokens, self.tokens.at
        depth = signs = 0
        while True:
            while (token := tokens.items[tokens.at]) not in self._landmarks:
                tokens.at += 1
            if self.ends_statement(token, depth):
                break
            tokens.at += 1
            if token in CLOSING:
                depth += 1
            elif token in CLOSING.values():
                depth -= 1
            elif token == ".." or (token == "=" and not depth and assigns is not None):
                signs += 1
                if token == ".." or signs > bool(assigns):
                    raise InputError("a semicolon is missing before this statement")
        if depth:
            raise InputError("a bracket in this statement is not closed")
        return tokens.items[start : tokens.at]

    def _definition(self, name: str, nested: bool) -> None:
        tokens, symbols = self.tokens, self.symbols
        if symbols.kinds.get(name) != "equation" or name in symbols.definitions or nested:
            state = "defined twice" if name in symbols.definitions else "not declared"
            state = "defined within an if" if nested else state
            raise InputError(f"the equation {shown(name)} is {state}")
        symbols.definitions[name] = tokens.at
        while tokens.peek() not in ("..", ";", END):
            tokens.take()
        tokens.expect("..")
        self._pass()

    def _branches(self) -> Callable[[], None]:
        tokens = self.tokens
        if self.upcoming() not in CLOSING:
            raise tokens.unexpected("a bracket after if")
        opened = self.open_bracket()
        branches: list[tuple[int | None, list[Step]]] = []
        while not branches or tokens.accept("elseif"):
            start, depth = tokens.at, 0
            while (token := tokens.peek()) not in (";", END) and (depth or token != ","):
                depth += (tokens.take() in CLOSING) - (token in CLOSING.values())
            tokens.expect(",")
            branches.append((start, self._block(nested=True)))
        if tokens.accept("else"):
            branches.append((None, self._block(nested=True)))
        self.close_bracket(opened)
        return partial(self._choose, branches)

    def _choose(self, branches: list[tuple[int | None, list[Step]]]) -> None:
        for start, steps in branches:
            if start is not None:
                self.tokens.at = start
                holds = self.condition()
                self.tokens.expect(",")
                if not holds:
                    continue
            self._execute(steps)
            return

    def _assignment(self, name: str) -> None:
        tokens, symbols = self.tokens, self.symbols
        if not (kind := symbols.kinds.get(name)):
            raise InputError(f"{shown(name)} is not declared")
        attribute = tokens.take().lower() if self.upcoming() and tokens.accept(".") else ""
        key = f"{name}.{attribute}" if attribute else name
        if bool(attribute) == (kind == "scalar") or (kind == "equation" and attribute not in HINTS):
            raise InputError(f"{shown(key)} cannot be assigned: {name} is declared as {kind}")
        if not self.dollar_condition():
            return
        self.upcoming()
        tokens.expect("=")
        value: Limit | InputError
        try:
            value = self.number()
            self.end_of_statement()
        except InputError as error:
            if kind == "variable" and attribute not in HINTS:
                raise
            value, self._depth, self._open_brackets = error, 0, 0
        if kind == "variable" and not isinstance(value, InputError):
            symbols.assign(name, attribute, value)
        else:
            symbols.values[key] = value

    def _options(self) -> None:
        """Of the settings `key = value`, all but `intVarUp` steer only a solver or the listing."""
        tokens = self.tokens
        while not self.ends_statement(self.upcoming()):
            if not tokens.peek().isidentifier():
                raise tokens.unexpected("the name of an option")
            key = tokens.take().lower()
            if key in ("clear", "kill", "shuffle"):
                raise InputError(f"the option {key} is not supported: assign the values instead")
            if key in self.symbols.kinds and tokens.peek() != ":":
                raise InputError(f"a semicolon is missing before {shown(key)}")
            while tokens.accept("=", ":"):
                self.upcoming()
                tokens.accept("+", "-")
                if not (is_number(tokens.peek()) or tokens.peek().isidentifier()):
                    raise tokens.unexpected(f"a value for the option {key}")
                tokens.take()
            if key in ("intvarup", "pf4"):
                if (mode := tokens.peek(-1)) not in ("0", "1", "2", "3"):
                    raise InputError("intVarUp must be 0, 1, 2 or 3")
                self._caps_integers = mode == "1"
            tokens.skip("\n", ",")

    def _abort(self) -> None:
        if self.dollar_condition():
            raise InputError("the model stops itself here, with abort")

    def _solve(self, words: list[str]) -> None:
        self._model = generation.solved(self, words, self._caps_integers)
