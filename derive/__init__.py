"""Bayes estimators for life tests: derived with SymPy, audited against print, emitted as NumPy.

The names in `__all__` and the modules in `derive.generated` are public; all else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from derive._errors import DeriveError, SpecError
    from derive._project import Regeneration, generate, regenerate, show, starter_spec
    from derive.audit.report.render import render_audit
    from derive.audit.run import audit_paper, draft_claims
    from derive.audit.verdicts.findings import Audit, Finding
    from derive.catalog import catalogue
    from derive.emit.derivation import Derivation
    from derive.emit.verification import Verification
    from derive.study.data import Data, read_data
    from derive.study.elicitation import Elicitation, elicit
    from derive.study.fit_report import render_fit
    from derive.study.fitting import Fit, fit
    from derive.study.plots import plot_fit, plot_study
    from derive.study.simulation import StudyResult, simulate
    from derive.study.table_audit import TableAudit, audit_tables

__all__ = [
    "Audit",
    "Data",
    "Derivation",
    "DeriveError",
    "Elicitation",
    "Finding",
    "Fit",
    "Regeneration",
    "SpecError",
    "StudyResult",
    "TableAudit",
    "Verification",
    "audit_paper",
    "audit_tables",
    "catalogue",
    "draft_claims",
    "elicit",
    "fit",
    "generate",
    "plot_fit",
    "plot_study",
    "read_data",
    "regenerate",
    "render_audit",
    "render_fit",
    "show",
    "simulate",
    "starter_spec",
]

# Loaded on first use, so that importing a generated module loads neither SymPy nor Jinja.
_HOMES = {
    "_errors": "DeriveError SpecError",
    "_project": "Regeneration generate regenerate show starter_spec",
    "audit.report.render": "render_audit",
    "audit.verdicts.findings": "Audit Finding",
    "audit.run": "audit_paper draft_claims",
    "catalog": "catalogue",
    "emit.derivation": "Derivation",
    "emit.verification": "Verification",
    "study.data": "Data read_data",
    "study.elicitation": "Elicitation elicit",
    "study.fit_report": "render_fit",
    "study.fitting": "Fit fit",
    "study.plots": "plot_fit plot_study",
    "study.simulation": "StudyResult simulate",
    "study.table_audit": "TableAudit audit_tables",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"derive.{home}"), name)
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
