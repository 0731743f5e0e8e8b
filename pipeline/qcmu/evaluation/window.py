"""The window of a run, and the QC rows that its figures rest on."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from qcmu.language.messages import Message, Month, joined, say, say_n
from qcmu.language.packed import unpacked
from qcmu.model.errors import InputError
from qcmu.model.lab import Lab
from qcmu.model.periods import add_months, first_day, last_day, period_of, shift_period
from qcmu.model.results import Window
from qcmu.model.tables import Origin

TREND_MONTHS = 12


def window_of(lab: Lab) -> Window:
    """The months that end with the period; with no period, all those that hold data."""
    policy, moments = lab.tables.settings.policy, _moments(lab)
    first, last = _span(moments)
    if first is None or last is None:
        if policy.period and lab.tables.other_evidence:
            return _window_ending(policy.period, policy.window_months)
        raise InputError(_nothing_dated(lab))
    if policy.period is None:
        return Window(start=first.replace(day=1), end=last_day(period_of(last)))
    window = _window_ending(policy.period, policy.window_months)
    if not (window.start <= last <= window.end or within(moments, window.start, window.end).any()):
        raise InputError(
            say(
                "There are no QC results from {start} to {end}, the window of period {period}. "
                "The results run from {first} to {last}: pass --period {latest}.",
                start=window.start,
                end=window.end,
                period=Month(policy.period),
                first=first,
                last=last,
                latest=period_of(last),
            )
        )
    return window


def _span(moments: NDArray[np.datetime64]) -> tuple[date | None, date | None]:
    """The first and the last day."""
    seconds = moments.view(np.int64)
    if len(seconds) and (least := seconds.min()) == np.iinfo(np.int64).min:
        return _span(moments[~np.isnat(moments)])
    return (_day(least), _day(seconds.max())) if len(seconds) else (None, None)


def _window_ending(period: str, months: int) -> Window:
    return Window(start=first_day(shift_period(period, 1 - months)), end=last_day(period))


def within(moments: NDArray[np.datetime64], first: date, last: date) -> NDArray[np.bool_]:
    # As whole numbers they are compared several times faster. NaT is the least of those.
    start, end = np.array([first, last + timedelta(days=1)], dtype="datetime64[s]").view(np.int64)
    return np.asarray((moments.view(np.int64) >= start) & (moments.view(np.int64) < end))


def trend_start(window: Window) -> date:
    return add_months(window.start, 1 - TREND_MONTHS)


def evidence(lab: Lab) -> Lab:
    """The lab without the QC rows that no figure needs. They are counted, so it evaluates exactly as the whole does."""
    window, moments, qc = window_of(lab), _moments(lab), lab.qc
    keep = within(moments, trend_start(window), window.end) | np.isnat(moments)
    if keep.all():
        return lab
    # A table's row may still name one of the others, or its test or instrument, and would then seem mistyped.
    keep |= qc["row"].isin([exclusion.row for exclusion in lab.tables.exclusions if exclusion.row]).to_numpy()
    for column in ("measurand", "instrument"):
        codes = qc[column].cat.codes.to_numpy()
        lost = np.flatnonzero(~np.isin(codes, np.flatnonzero(np.bincount(codes[keep]))))
        keep[lost[np.unique(codes[lost], return_index=True)[1]]] = True
    dropped = qc["file"][~keep].value_counts()
    files = tuple(
        replace(file, outside_window=file.outside_window + int(dropped.get(file.name, 0)))
        if file.kind == "qc"
        else file
        for file in lab.tables.files
    )
    return replace(lab, tables=replace(lab.tables, files=files), qc=qc[keep].reset_index(drop=True))


def _moments(lab: Lab) -> NDArray[np.datetime64]:
    return lab.qc["date"].to_numpy("datetime64[s]")


def _day(second: np.int64) -> date:
    return date(1970, 1, 1) + timedelta(seconds=int(second))


def _nothing_dated(lab: Lab) -> Message:
    if len(lab.qc):
        first = lab.qc.iloc[0]
        place = Origin(first["file"], int(first["row"])).message
        return joined(
            say("No QC result could be read."),
            say("{place}: {problem}", place=place, problem=unpacked(first["problem"])),
        )
    not_qc = sum(file.not_qc for file in lab.tables.files)
    seen = say_n(
        "Its one row is marked as something other than QC.",
        "All {n:,} rows are marked as something other than QC.",
        not_qc,
    )
    return joined(
        say("The exports hold no QC results."),
        seen if not_qc else None,
        say("`qcmu inspect FILE` shows how an export is read."),
    )
