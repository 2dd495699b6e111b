"""Where two trees differ."""

from difflib import SequenceMatcher

from derive.latex.tree import Node, Path


def differences(old: Node, new: Node) -> tuple[set[Path], set[Path]]:
    """The smallest parts of each that the other lacks."""
    marks: tuple[set[Path], set[Path]] = (set(), set())
    _compare(old, new, (), (), marks)
    return marks


def _compare(
    old: Node, new: Node, here: Path, there: Path, marks: tuple[set[Path], set[Path]]
) -> None:
    if old == new:
        return
    alike = (old.kind, old.value) == (new.kind, new.value) and old.kind not in ("sym", "var")
    if not alike or (len(old.children) != len(new.children) and old.kind not in ("add", "mul")):
        _compare_unlike(old, new, here, there, marks)
        return
    matcher = SequenceMatcher(None, old.children, new.children, autojunk=False)
    blocks = [("replace", 0, len(old.children), 0, len(new.children))]
    for action, start, stop, first, last in (
        matcher.get_opcodes() if old.kind in ("add", "mul") else blocks
    ):
        if stop - start == last - first:
            for k, other in zip(range(start, stop), range(first, last), strict=True):
                _compare(old[k], new[other], (*here, k), (*there, other), marks)
        elif action != "equal":
            marks[0].update((*here, k) for k in range(start, stop))
            marks[1].update((*there, k) for k in range(first, last))
            # A gap has nothing to mark, so what should hold it is marked.
            if start == stop and old.size < 20:
                marks[0].add(here)


def _compare_unlike(
    old: Node, new: Node, here: Path, there: Path, marks: tuple[set[Path], set[Path]]
) -> None:
    for inner, outer, place, side in ((old, new, there, 1), (new, old, here, 0)):
        if inner in outer.children and len(outer.children) > 1 and inner.size > 12:
            marks[side].update(
                (*place, k) for k, child in enumerate(outer.children) if child != inner
            )
            return
    marks[0].add(here)
    marks[1].add(there)
