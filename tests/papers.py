"""The catalogue's papers, each audited once for all the tests."""

from functools import cache

import derive


@cache
def audited(paper):
    return derive.audit_paper(paper)
