"""What a form calls each setting and each role of an export's column, and the line of help beneath it."""

from qcmu.language.messages import Message, joined, say, say_in, verbatim

Label = tuple[Message, Message | None]

_ON_PAGES = say("Printed on every page of the records.")
_CELLS = say('One text on each line, and "" for an empty cell.')
_NOT_RELEASED = say("Reject only runs from which no patients' results were released.")

# The tables and blocks of lab.toml.
SECTION_LABELS: dict[str, Message] = {
    "laboratory": say("Laboratory"),
    "policy": say("Policy"),
    "procedure": say("Sites"),
    "source": say("Answers about files"),
}

_LABELS: dict[str, Label] = {
    "name": (say("Name"), say("It heads every record.")),
    "notice": (say("Notice"), say("A line that stands out on every page, such as “Training copy”.")),
    "logo": (say("Logo"), say("A PNG or JPEG picture, for the head of every page.")),
    "document_number": (say("Document number"), _ON_PAGES),
    "footer": (say("Footer"), _ON_PAGES),
    "paper": (say("Paper"), say("The size of the records' pages.")),
    "language": (say("Language"), say("Of the records, and of the workbench for all who have not chosen their own.")),
    "method": (say("Method"), say("How the parts of the uncertainty are combined. A test may have its own.")),
    "period": (say("Fixed period"), say("Such as 2026-03. Leave it empty for the last complete month.")),
    "window_months": (say("Months of QC"), say("So many months, ending with the period, go into each estimate.")),
    "coverage_factor": (say("Coverage factor"), say("k in U = k·u. With 2, the interval covers about 95 %.")),
    "alpha": (say("Significance level"), say("Of the test for bias, usually 0.05.")),
    "min_results": (say("Fewest results"), say("With fewer, an estimate is provisional.")),
    "min_days": (say("Fewest days"), say("With fewer, an estimate is provisional.")),
    "max_study_age_months": (say("Months for which a bias study holds"), say("An older study is a finding.")),
    "outliers": (say("Gross outliers"), say("Leaving them out makes U smaller, and the record says so.")),
    "reagent_lots": (
        say("Reagent lots"),
        say("Pooling within reagent lots leaves the shifts between them out of the imprecision."),
    ),
    "compare_methods": (say("Compare the methods"), say("Adds the other methods' results to each record.")),
    "rejected_if_comment": (
        say("Comments that reject a result"),
        say("One phrase on each line, such as “short sample”. It may stand anywhere in the comment."),
    ),
    "same_lot": (say("Labels of one lot"), None),
    "instruments": (say("Instruments"), None),
    "measurands": (say("Tests"), None),
    # Answers about files.
    "files": (say("Files"), None),
    "layout": (say("Layout"), None),
    "header": (say("It has headings"), None),
    "sheet": (say("Sheets that are read"), say("One on each line.")),
    "encoding": (say("Encoding"), say("Choose it if accents or signs such as µ look wrong.")),
    "decimal": (say("Decimal mark"), None),
    "date_order": (say("Order of dates"), None),
    "struck_out": (say("Struck-out cells"), None),
    "flagged_results": (say("Flagged results"), None),
    "hidden_cells": (say("Hidden cells"), None),
    "hidden_sheets": (say("Hidden sheets"), None),
    "split_decimals": (say("Decimal commas have cut results in two"), None),
    "columns": (say("Role of a column"), None),
    "constants": (say("The same for every row"), say("What no column of the file says.")),
    "keep": (
        say("Rows that are QC"),
        joined(say("All other rows are taken for patients', and are not used."), _CELLS, say("* is any text.")),
    ),
    "cv_fractions": (say("CVs are fractions"), None),
    "sd_in_percent": (say("For a test in %, an SD or uncertainty in % is"), None),
    "targets_independent": (say("The targets were found without our own results"), None),
    "status_words": (say("Meaning of a status"), joined(_NOT_RELEASED, _CELLS)),
    "split_by": (say("Sets results apart"), None),
    "leave_out": (say("Rows that are left out"), joined(_NOT_RELEASED, _CELLS)),
    "harmless": (say("A column that does not matter"), None),
    "answered": (say("Read rightly as it is"), None),
}

# A method is labelled by its own title.
SETTING_CHOICES: dict[str, Message] = {
    "Letter": say_in("paper", "Letter"),
    "report": say("Keep them, and report them"),
    "exclude": say("Leave them out"),
    "leave_out": say("Leave them out"),
    "across": say("Pool across them"),
    "within": say("Pool within each"),
    "use": say("Use them"),
    "absolute": say("Percentage points"),
    "relative": say("A percentage of the value"),
    "dmy": say("Day, month, year"),
    "mdy": say("Month, day, year"),
    "ymd": say("Year, month, day"),
    ",": say("Comma"),
    ".": say("Point"),
    "row_per_result": say("A row for each result"),
    "column_per_measurand": say("A column for each test"),
    "column_per_level": say("A column for each level"),
    "column_per_replicate": say("A column for each replicate"),
    "summaries": say("Summaries"),
    "unity": say("Bio-Rad Unity's records"),
    "accepted": say("Accepted"),
    "rejected": say("Rejected"),
    "corrected": say("Corrected"),
}

ENCODINGS: dict[str, Message] = {
    "utf-8": verbatim("UTF-8"),
    "utf-16": verbatim("UTF-16"),
    "cp1252": say("Western European (Windows)"),
    "cp850": say("Western European (DOS)"),
    "mac_roman": say("Western European (Mac)"),
    "cp1250": say("Central European"),
    "cp1257": say("Baltic"),
    "cp1254": say("Turkish"),
    "cp1253": say("Greek"),
    "cp1251": say("Cyrillic"),
    "cp932": say("Japanese"),
    "cp949": say("Korean"),
    "gb18030": say("Simplified Chinese"),
    "cp950": say("Traditional Chinese"),
}

ROLE_LABELS: dict[str, Message] = {
    "date": say("Date"),
    "time": say("Time"),
    "value": say("Result"),
    "measurand": say("Test"),
    "unit": say("Unit"),
    "level": say("Level"),
    "control": say("Control"),
    "control_lot": say("Control lot"),
    "instrument": say("Instrument"),
    "reagent_lot": say("Reagent lot"),
    "calibrator_lot": say("Calibrator lot"),
    "operator": say("Operator"),
    "comment": say("Comment"),
    "status": say("Status"),
    "sample_type": say("Kind of sample"),
    "result_id": say("Result's number"),
    "target_mean": say("Target mean"),
    "target_sd": say("Target SD"),
    "n": say("Number of results"),
    "mean": say("Mean"),
    "sd": say("SD"),
    "cv": say("CV"),
    # The reader or an answer gives these, and nobody picks them.
    "summary": say("Mean"),
    "patient": say("Patient"),
    "sample": say("Sample"),
    "procedure": say("Site"),
    "split_by": say("Sets apart"),
}


def setting_label(key: str) -> Label:
    """A setting that is not listed here goes by its own name, with no help."""
    return _LABELS.get(key) or (verbatim(key), None)


def role_label(role: str) -> Message:
    return ROLE_LABELS.get(role) or setting_label(role)[0]
