"""Whether a finding can be believed: a verdict in a few words, and the reasons."""

from typing import NamedTuple

from mibench._english import counted
from mibench._notes import Note
from mibench.analyses.audit._finding import CONTROL_RATE
from mibench.analyses.audit._registry import CHECKS
from mibench.report._content import Content
from mibench.report._findings import Finding
from mibench.report._warnings import audited_place, named
from mibench.report.sections._audit import AuditFindings
from mibench.stats._tests import MOST_FOR_NO_EXACT_TEST

NOT_AUDITED = "Not audited"
_MOST_QUOTED = 2


class Trust(NamedTuple):
    """``elsewhere`` has the cautions about the study's other scores."""

    verdict: str
    is_doubtful: bool
    reasons: list[str]
    elsewhere: list[str]

    @property
    def style(self) -> str:
        """Its class on the page."""
        return "doubtful" if self.is_doubtful else "unchecked" * (self.verdict == NOT_AUDITED)


def trust_in(finding: Finding, content: Content) -> Trust:
    """Only what bears on the finding's own scores decides the verdict."""
    cautions, places = content.cautions, finding.places
    flags, notes = cautions.clauses(places), cautions.notes_about(places)
    is_one_dataset = content.scored["dataset"].nunique() == 1
    grave = [
        f"{clause[0].upper()}{clause[1:]}." if is_one_dataset else f"In {dataset}, {clause}."
        for dataset, own in flags.items()
        for clause in own
    ]
    others = [note for note in notes if note.code not in ("flag", "order")]
    reasons = [*grave, *map(_in_short, others[:_MOST_QUOTED])]
    if more := len(others[_MOST_QUOTED:]):
        reasons.append(f"And {counted(more, 'more warning')}.")
    checks = {note.concerns[0]["check"] for note in notes if note.code == "flag"}
    if any(CHECKS[name].is_control for name in checks & CHECKS.keys()):
        reasons.append(
            f"By chance alone, a check for artefacts flags {CONTROL_RATE:.0%} of people."
        )
    subjects = cautions.subjects_of(places)
    audited = [audited_place(row) for row in content.section(AuditFindings).rows]
    missing = subjects - cautions.subjects_of(places, among=audited) if audited else subjects
    if missing:
        whom = "" if missing == subjects else f" for {counted(len(missing), 'more subject')}"
        reasons.append(f"Run mibench audit{whom}, to look for artefacts and leaks.")
    elif not grave:
        reasons.append("No check that the audit made casts doubt on these scores.")
    if len(subjects) <= MOST_FOR_NO_EXACT_TEST:
        reasons.append(f"It rests on only {counted(len(subjects), 'subject')}.")
    reasons += filter(None, [finding.caveat])
    verdict = NOT_AUDITED if missing else "No sign of a fault"
    if grave or others:
        verdict = "Doubtful" if grave else "Read the warnings first"
    return Trust(verdict, bool(grave or others), reasons, cautions.about([{}], but=places))


def _in_short(note: Note) -> str:
    whom = named("subject", note.subjects) if note.subjects else ""
    return f"{', '.join(filter(None, [note.dataset, whom]))}: {note.message}".removeprefix(": ")
