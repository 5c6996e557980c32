"""The library's messages, reworded for somebody at a command line.

There is one rule. Python that the command has an option for becomes that option, and a clause with
any other Python is left out. So ``Raise max_steps or max_gap, or pass polygon=.`` becomes
``Raise --max-gap.`` Python is known by its form and by the library's own signatures, and never by
the wording of a message. Quoted text is the user's, and stays as it is.
"""

import inspect
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields

from ..design import DesignProblem, design_scheme
from ..model.network import Network
from ..solvers.equilibrium import credit_equilibrium

# Stands where there was Python that the command cannot express, until its clause is dropped.
_UNSAYABLE = "\0"

_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_NAME = r"[a-z][a-z_]*"
_VALUE = rf"{_QUOTED}|\{{[^{{}}]*\}}|\[[^\[\]]*\]|\.\.\.|-?\w(?:[\w./+-]*\w)?"
_KEYWORD = re.compile(rf"(?P<name>{_NAME})(?:=| = )(?P<value>{_VALUE})?")
# Python does not start or end in the middle of a word, an option or a file's path.
_START = r"(?<![\w./\\-])"
_END = r"(?![\w/\\=(-]|\.\w)"
# A call has a dot or a keyword, or else a capital. "pair(s)" has none, and "Main(north)" too few.
_CALL = (
    r"(?:(?:\w*\.)+\w+\((?:[^()]|\([^()]*\))*\)|\w+\((?=[^()]*(?:=|\.\.\.))(?:[^()]|\([^()]*\))*\))"
)
_MODULE = r"(?:tcslib|tcs|scipy|numpy|pandas)(?:\.\w+)+"
# Where a sentence can be cut and still be one. "Such as" is not: its example may be the only way.
_CLAUSE = re.compile(r"((?<=[.?!]) +(?=[A-Z\0-])|; |: |,? or (?=pass |use |give )|, (?:or|and) )")

# Names that are Python wherever they stand, unlike "credits" or "method". So is any option's name
# that has an underscore.
_ARGUMENTS = {"tol"} | {
    name
    for function in (credit_equilibrium, design_scheme, DesignProblem)
    for name in inspect.signature(function).parameters
    if "_" in name
}
_ATTRIBUTES = {field.name for field in fields(Network)} | set(dir(Network))


@dataclass(frozen=True)
class CommandWording:
    """Call it with a message, to get that message for the command.

    Attributes
    ----------
    flags
        The command's option for each argument of the library, such as ``--max-gap`` for max_gap.
    switches
        The arguments whose option takes no value.
    typed
        The user's own paths, which stay as they are whatever they look like.
    """

    flags: Mapping[str, str]
    switches: Collection[str] = ()
    typed: Collection[str] = ()

    def __call__(self, message: str) -> str:
        return _without_unsayable(self._pattern().sub(self._translated, message))

    def _pattern(self) -> re.Pattern[str]:
        bare = _any_of(_ARGUMENTS | {name for name in self.flags if "_" in name})
        option = _any_of(self.flags)
        # A plain word such as "draws" is an argument where it is checked, or is to be changed.
        checked = rf"^{option}(?= must | is for )"
        changed = rf"(?:(?<=[Rr]aise )|(?<=[Ll]ower )|(?<=[Gg]ive )){option}(?=[.,;]| or |$)"
        either = rf"(?:{bare}|{option}){_END}"
        forms = {
            "kept": rf"{_QUOTED}|{_START}{_any_of(self.typed)}(?![\w=])",
            "call": _START + _CALL,
            "keyword": _START + _KEYWORD.pattern,
            "module": rf"{_START}(?:{_MODULE}|network\.{_any_of(_ATTRIBUTES)}){_END}",
            "names": rf"{_START}(?:{bare}|{checked}|{changed}){_END}(?:(?:, | or ){either})*",
            "truth": rf"{_START}(?:True|False){_END}",
        }
        return re.compile("|".join(f"(?P<{kind}>{form})" for kind, form in forms.items()))

    def _translated(self, found: re.Match[str]) -> str:
        text = found[0]
        if found["kept"]:
            return text
        if found["keyword"]:
            return self._option(found["name"], found["value"])
        if found["call"]:  # It can be said if it sets options and nothing else.
            keywords = _KEYWORD.finditer(text)
            return " ".join(self._option(x["name"], x["value"]) for x in keywords) or _UNSAYABLE
        if found["names"]:  # Of several ways out, the command's own are left.
            names = re.split(", | or ", text)
            flags = [self.flags[name] for name in names if name in self.flags]
            return " or ".join(dict.fromkeys(flags)) or _UNSAYABLE
        if found["truth"]:  # It is a value only in a message that gives one to an argument.
            return _as_typed(text) if re.search("=(True|False)", found.string) else text
        return _UNSAYABLE

    def _option(self, name: str, value: str | None) -> str:
        """``name=value`` as it is typed."""
        if name not in self.flags:
            return _UNSAYABLE
        flag = self.flags[name]
        if name in self.switches:
            return f"no {flag}" if value == "False" else flag
        if value is None:
            return flag
        if value.startswith("{"):
            entries = re.findall(rf"({_VALUE}): ({_VALUE})", value[1:-1])
            pairs = [f"{_as_typed(key)}={_as_typed(entry)}" for key, entry in entries]
            return " ".join(f"{flag} {_one_word(pair)}" for pair in pairs) or flag
        if value.startswith("["):
            value = ",".join(_as_typed(item) for item in re.findall(_VALUE, value[1:-1]))
        return f"{flag} {_one_word(_as_typed(value))}"


def _any_of(texts: Collection[str]) -> str:
    """A pattern for any of `texts`, which tries the longest first."""
    longest_first = sorted(texts, key=len, reverse=True)
    return f"(?:{'|'.join(map(re.escape, longest_first))})" if texts else "(?!)"


def _as_typed(value: str) -> str:
    spellings = {"True": "yes", "False": "no", "None": "", "...": "VALUE"}
    return spellings.get(value, value.strip("'\""))


def _one_word(value: str) -> str:
    """`value` in quotes, if a shell would split it or a reader take it for punctuation."""
    return f'"{value}"' if re.search(r"[\s()]|^[.,]?$", value) else value


def _without_unsayable(message: str) -> str:
    """`message` without the clauses that hold Python, or those that go on from them.

    The first clause says what is wrong, so it stays, with a gap where the Python was.
    """
    if _UNSAYABLE not in message:
        return message
    first, *rest = _CLAUSE.split(message)
    text = first.replace(_UNSAYABLE, "…")
    lost_start = False  # whether the sentence in hand has lost its first clause
    for joint, clause in zip(rest[::2], rest[1::2], strict=True):
        starts_sentence = not joint.strip()
        if starts_sentence:
            text = _with_full_stop(text)
            lost_start = _UNSAYABLE in clause
        if _UNSAYABLE in clause:
            continue
        if not lost_start:
            text += joint + clause
        elif "or" in joint:  # Another way out, which can stand by itself.
            text += " " + clause[0].upper() + clause[1:]
            lost_start = False
    return _with_full_stop(text)


def _with_full_stop(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
