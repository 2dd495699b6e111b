"""What a formula's left side says that it is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from derive.audit.claims.reading import NAMED_POWERS, left_side
from derive.audit.quantities import registry
from derive.audit.quantities.record import Quantity
from derive.audit.quantities.registry import QUANTITIES
from derive.audit.quantities.subject import Subject
from derive.latex import tree
from derive.latex.printer import latex
from derive.latex.tokens import BRACKETS, Token, Tokens, flatten, split
from derive.latex.tree import Node

_RISKS = ("rho", "R", "r", "PR", "Risk", "risk", "BR")
_LAWS = {"f": "pdf", "F": "cdf", "bar:F": "survival", "S": "survival", "R": "survival"}
_LAWS |= dict.fromkeys(("h", "r", "lambda"), "hazard")
_VECTORS = ("Phi", "Theta", "Omega", "Psi", "phi", "psi")
_DENSITIES = ("pi", "g", "p", "P", "h")
_ESTIMATORS_TAG = re.compile(r"[A-Z]+(LF|EL)|B[A-Z]*")
_FIXED = re.compile(r"n|r\d*")


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity
    subject: Subject = field(default_factory=Subject)
    name: Node | None = None
    notation: dict[str, str] = field(default_factory=dict)
    tags: str = ""  # subscripts that may name a loss or a prior
    each_component: str = ""  # the letter that runs over the components
    of_mixture: bool = False  # and not of one component
    is_sure: bool = True
    note: str = ""  # why there is no claim


UNKNOWN = Meaning(registry.UNCLEAR)


def _with_number(tokens: Tokens, letter: str, number: int) -> Tokens:
    def changed(token: Token) -> Token:
        if token.items is not None:
            return replace(token, items=_with_number(token.items, letter, number))
        return replace(token, text=str(number)) if token.text == letter else token

    return tuple(map(changed, tokens))


class LeftSides:
    def __init__(
        self, roles: Mapping[str, str], parameters: list[str], declared: list[str]
    ) -> None:
        self.roles, self.parameters, self.declared = roles, parameters, declared

    def parameter(self, node: Node | None) -> str | None:
        role = self.roles.get(node.key) if node and node.kind == "sym" else None
        return role if role in self.parameters else None

    def meanings(self, tokens: Tokens, components: int) -> list[Meaning]:
        """One for each component, where the left side has a letter for a parameter's number."""
        if components > 1 and (subscript := re.search(r"_([ijklms])", flatten(tokens))):
            letter, numbers = subscript[1], range(1, components + 1)
            each = [self.meaning(_with_number(tokens, letter, number)) for number in numbers]
            is_result = each[0].quantity in (
                registry.ESTIMATOR,
                registry.RISK,
                registry.MOMENT,
                registry.MARGINAL,
            )
            if is_result and each[0].subject.of != each[1].subject.of:
                return [
                    replace(one, subject=replace(one.subject, letters=((letter, number),)))
                    for number, one in enumerate(each, 1)
                    if one.quantity == each[0].quantity and one.subject.of
                ]
        return [self.meaning(tokens)]

    def meaning(self, tokens: Tokens) -> Meaning:
        node, text = left_side(tokens), flatten(tokens)
        if (
            re.match(r"\\lim_.{1,6}\\(to|rightarrow)\\infty", text)
            and tokens[3:]
            and tokens[3].text != r"\lim"
        ):
            inner_meaning = self.meaning(tokens[3:])
            if (
                inner_meaning.quantity not in (registry.ESTIMATOR, registry.RISK, registry.MOMENT)
                or text[5] == "n"
            ):
                return UNKNOWN
            return replace(inner_meaning, subject=replace(inner_meaning.subject, complete=True))
        if tokens[0].text == r"\log" and len(tokens) > 1:
            inner = tokens[1].items if len(tokens) == 2 and tokens[1].items else tokens[1:]
            is_likelihood = (
                inner[0].text == "L" and self.meaning(inner).quantity is registry.LIKELIHOOD
            )
            return Meaning(registry.LOG_LIKELIHOOD) if is_likelihood else UNKNOWN
        if match := re.fullmatch(r"@?(PR|Risk|BE)(?:_(?:\\text |@)?(\w+))?", text):
            return Meaning(
                registry.ESTIMATOR if match[1] == "BE" else registry.RISK, tags=match[2] or ""
            )
        if node is not None and node.kind == "expect":
            return self._moment(node[0])
        if len(tokens) > 1 and tokens[-1].is_group(*BRACKETS):
            head = tokens[:-1]
            word = re.sub(r"\\text |@", "", flatten(head))
            name = tree.symbol(word) if word.isalpha() and word.isascii() else left_side(head)
            if name is not None and name.kind == "sym":
                return self._function(name, tokens[-1].items or ())
        if (
            node is not None
            and node.kind == "pow"
            and node[0].kind == "sym"
            and node[1] in NAMED_POWERS
        ):
            is_free = self.roles.get(node[0].key) not in self.declared and not self._estimator(
                node[0]
            )
            return Meaning(registry.DEFINITION, name=node[0]) if is_free else UNKNOWN
        if estimator := self._estimator(node):
            return estimator
        if node is None or node.kind != "sym":
            return UNKNOWN
        role = self.roles.get(node.key, "")
        if role == "likelihood":
            return Meaning(registry.LIKELIHOOD)
        is_taken = role in self.declared or _FIXED.fullmatch(role)
        return UNKNOWN if is_taken else Meaning(registry.DEFINITION, name=node)

    def _estimator(self, node: Node | None, unmarked: bool = False) -> Meaning | None:
        """With `unmarked`, a decision's letter needs no hat or star."""
        if node is not None and node.kind == "pow":
            # Capitals above are a tag like those below, and no power.
            above = "".join(part.key for _, part in node[1].walk() if part.kind != "mul")
            inner = self._estimator(node[0], True) if above.isalpha() and above.isupper() else None
            return inner and replace(inner, name=None, tags=f"{inner.tags} {above}".strip())
        if node is None or node.kind != "sym":
            return None
        base = node.value.removeprefix("hat:").rstrip("*")
        for length in range(len(node.children), -1, -1):
            name = self.parameter(tree.symbol(base, *node.children[:length]))
            tags = "".join(child.key for child in node.children[length:])
            if name and (base != node.value or _ESTIMATORS_TAG.fullmatch(tags)):
                return Meaning(registry.ESTIMATOR, Subject(of=(name,)), node, tags=tags)
        is_generic = self.roles.get(node.value) == "decision" and (
            len(self.parameters) == 1 or not any(c.kind == "num" for c in node.children)
        )
        return (
            Meaning(registry.ESTIMATOR, name=node, tags=node.key[len(node.value) :])
            if is_generic and (unmarked or base != node.value)
            else None
        )

    def _moment(self, body: Node) -> Meaning:
        sign = ""
        if body.kind == "div" and body[0] == tree.ONE:
            sign, body = "-", body[1]
        base, power = body.children if body.kind == "pow" else (body, tree.ONE)
        if power.kind == "neg":
            sign, power = "" if sign else "-", power[0]
        if (name := self.parameter(base)) and power.kind == "num":
            return Meaning(registry.MOMENT, Subject(of=(name,), order=f"{sign}{power.value}"))
        if name and power.kind == "sym" and not sign:
            return Meaning(
                registry.MOMENT, Subject(of=(name,), order="any"), notation={latex(power): "order"}
            )
        if (
            base.value == "log"
            and (name := self.parameter(base[0]))
            and power in (tree.ONE, tree.TWO)
            and not sign
        ):
            return Meaning(registry.MOMENT, Subject(of=(name,), logs=int(power.value)))
        if (
            body.value == "exp"
            and body[0].kind == "neg"
            and len(body[0][0].children) == 2
            and not sign
        ):
            letter, other = sorted(body[0][0].children, key=lambda node: bool(self.parameter(node)))
            if (
                body[0][0].kind == "mul"
                and (name := self.parameter(other))
                and letter.kind == "sym"
                and not self.parameter(letter)
            ):
                return Meaning(
                    registry.MOMENT,
                    Subject(of=(name,), decay="any"),
                    notation={latex(letter): "decay"},
                )
        return UNKNOWN

    def _function(self, name: Node, inside: Tokens) -> Meaning:
        before, *given = split(inside, "|", "/")
        if name.key == "P" and any(token.text in (r"\le", "<", ">") for token in before):
            return self._probability(before)
        arguments = [left_side(part) for part in split(before, ",", ";")]
        after = [left_side(part) for side in given for part in split(side, ",", ";")]
        named = tuple(filter(None, map(self.parameter, arguments)))
        estimator = next(filter(None, map(self._estimator, arguments)), None)
        keys = [self.roles.get(argument.key) for argument in arguments if argument]
        if (name.key in ("B", "beta") and len(arguments) >= 2) or name.key == "Gamma":
            return Meaning(
                registry.NO_CLAIM, note="It recalls a standard function, which is read as such."
            )
        if own := self._estimator(name):
            return own
        if name.value in ("Var", "var", "V") and len(named) == 1 == len(arguments):
            return Meaning(registry.RISK, Subject(of=named, loss="squared"))
        if name.value in ("Var", "var", "V") and estimator and len(arguments) == 1:
            # Often the posterior variance, though strictly that of the sampling law.
            return Meaning(registry.RISK, replace(estimator.subject, loss="squared"), is_sure=False)
        if (
            name.value.rstrip("*") in ("L", "l")
            and len(arguments) == 2
            and (estimator or "decision" in keys)
        ):
            return Meaning(registry.LOSS, Subject(of=named[:1]))
        if name.value in _RISKS and not estimator:
            estimator = self._estimator(arguments[0], unmarked=True)
        if estimator and name.value in _RISKS:
            return Meaning(
                registry.RISK, estimator.subject, tags=estimator.tags or name.key[len(name.value) :]
            )
        if self.roles.get(name.key) == "likelihood":
            return Meaning(registry.LIKELIHOOD)
        if name.value == "l" and not estimator:
            return Meaning(registry.LOG_LIKELIHOOD, is_sure=False)
        if estimator or None in arguments:
            return UNKNOWN
        letter = flatten(before).rpartition("\\")[2]  # after any command that makes it bold
        is_vector = not keys[0] and letter in _VECTORS and name.value in _DENSITIES
        if is_vector or self.parameter(arguments[0]) or keys[0] in ("parameters", "parameter"):
            whole = not named or set(named) == set(self.parameters)
            others = [*after, *(a for a in arguments[1:] if not self.parameter(a))]
            has_data = not all(a and self.roles.get(a.key) in self.declared for a in others)
            if any(map(self.parameter, after)):
                return UNKNOWN  # a conditional law, as in a Gibbs sampler
            if len(named) > 1 and not whole and has_data:
                return UNKNOWN
            if not has_data:
                quantity = registry.PRIOR
            elif not whole:
                quantity = registry.MARGINAL
            else:
                quantity = registry.POSTERIOR if given else registry.JOINT
            return Meaning(quantity, Subject(of=() if whole else named), name)
        on_data = bool(given) and not any(
            self.parameter(n) or (n and self.roles.get(n.key) in ("parameters", *self.declared))
            for n in after
        )
        return self._of_time(name, arguments, on_data, bool(given))

    def _of_time(
        self, name: Node, arguments: list[Node | None], on_data: bool, is_conditional: bool
    ) -> Meaning:
        first = arguments[0]
        if first is None or first.kind != "sym":
            return UNKNOWN
        is_time = self.roles.get(first.key) in ("time", "end")
        if is_time and (
            name.value in ("hat:R", "R*", "hat:S") or (on_data and name.value in ("R", "S"))
        ):
            return Meaning(registry.RELIABILITY, tags=name.key[len(name.value) :])
        if on_data and not is_time and first.key in ("z", "u", "w") and name.key in ("f", "p"):
            return Meaning(registry.PREDICTIVE_DENSITY, is_sure=False)
        if is_time and on_data:
            return (
                Meaning(registry.PREDICTIVE_DENSITY)
                if name.value.rstrip("*") in ("f", "p") and not name.children
                else UNKNOWN
            )
        stated = self.roles.get(name.key)
        law = stated if stated in _LAWS.values() else _LAWS.get(name.value)
        quantity = QUANTITIES[law] if law else None
        if is_time and quantity and name.key not in self.declared:
            label = name.children[0] if len(name.children) == 1 else None
            if label is not None and label.kind == "num":
                return Meaning(quantity, Subject(component=int(label.value)))
            letter = (
                label.key
                if label is not None and label.key.islower() and label.key not in self.roles
                else ""
            )
            return Meaning(quantity, each_component=letter)
        is_plain = not is_conditional and all(node and node.kind == "sym" for node in arguments)
        is_plain &= not _FIXED.fullmatch(self.roles.get(name.key, ""))
        return (
            Meaning(registry.DEFINITION, name=name, tags="of time" if is_time else "")
            if is_plain
            else UNKNOWN
        )

    def _probability(self, event: Tokens) -> Meaning:
        sides = split(event, r"\le", "<", ">")
        left, right = (left_side(side) for side in (sides[0], sides[-1]))
        if len(sides) != 2 or not left or not right or left.kind != "sym" or right.kind != "sym":
            return UNKNOWN
        exceeds = any(token.text == ">" for token in event)
        if (name := self.parameter(left)) and not exceeds:
            return Meaning(
                registry.POSTERIOR_CDF, Subject(of=(name,)), notation={latex(right): "lower"}
            )
        if not exceeds or left.value != "Y" or len(left.children) != 1:
            return UNKNOWN
        subject = {"S": Subject(rank="survivor"), "1": Subject(rank="next")}.get(left[0].key)
        notation = {latex(right): "time"} | ({latex(left[0]): "rank"} if subject is None else {})
        return Meaning(registry.FAILURE_SURVIVAL, subject or Subject(rank="kth"), notation=notation)
