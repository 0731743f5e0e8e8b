"""Write a small lab folder that uses every table, with two revisions issued and approved by this version.

    python tools/make_fixture.py [FOLDER]

By default it goes to tests/fixtures/format-N, for the present format of inputs.zip. A fixture that has been released
is never made again: it stands for what laboratories have stored, and every later version must open and verify it.
"""

import io
import random
import sys
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from PIL import Image

from qcmu.archive.inputs_zip import INPUTS_FORMAT
from qcmu.archive.lock import LOCK
from qcmu.language.messages import verbatim
from qcmu.workflows import editing
from qcmu.workflows.approve import run_approve
from qcmu.workflows.report import run_report

FIXTURE = Path(__file__).resolve().parent.parent / "tests" / "fixtures" / f"format-{INPUTS_FORMAT}"

TABLES = {
    "lab.toml": """\
[laboratory]
name = "Fixture laboratory"
notice = "Simulated data"
logo = "logo.png"
document_number = "MU-1"
footer = "Controlled document"

[policy]
period = "2025-12"
window_months = 6
rejected_if_comment = ["short sample"]
same_lot = [["C1", "C-1"]]

[[procedure]]
name = "Ward"
instruments = ["W1"]

[[source]]
files = "qc/ward.csv"
date_order = "dmy"
columns = { measurand = "Prüfung", value = "Messwert" }
constants = { instrument = "W1" }
""",
    "measurands.csv": """\
measurand,aliases,unit,decimals,system,component,kind_of_quantity,procedure,traceability,method,calibrator_U,\
calibrator_k,goal,goal_k,goal_source,cvi,cvg,allowable_total_error,intervals,decision_limits,not_evaluated_because
Glucose,GLU,mmol/L,1,Plasma,Glucose,Concentration,Hexokinase,ID-MS,,1%,2,,,Illustrative,5,8,10%,3-8; 8-20,7,
Sodium,,mmol/L,0,Plasma,Sodium ion,Concentration,Indirect ISE,Gravimetry,nordtest,,,0.4%,1,Illustrative,,,,,,
Urine colour,,,,,,,,,,,,,,,,,,,,It is not a quantity.
""",
    "crm/glucose.csv": "measurand,material,certified_value,certified_U,certified_k,date,value,instrument,corrected_on\n"
    + "".join(
        f"Glucose,RM 1,5.00,0.04,2,2025-06-{day:02},{value},A1,2025-06-20\n"
        for day, value in enumerate((5.21, 5.16, 5.25, 5.18, 5.22, 5.17), 2)
    ),
    "eqa/sodium.csv": "measurand,date,result,assigned,scheme,sd,participants\n"
    + "".join(
        f"Sodium,2025-{month:02}-10,{result},140.2,Simulated scheme,1.5,40\n"
        for month, result in enumerate((141, 139, 140, 142, 140, 139), 7)
    ),
    "lots.csv": "kind,from,lot,measurand\nreagent,2025-01-01,R1,Glucose\nreagent,2025-10-01,R2,Glucose\n"
    "maintenance,2025-09-15,,\n",
    "exclusions.csv": "measurand,from,to,level,reason,by\nGlucose,2025-09-01,2025-09-04,1,Vial left open,OP1\n",
    "calculated.csv": "name,formula,unit,decimals,at\n"
    "Estimated osmolarity,2 * Sodium + Glucose,mmol/L,0,Sodium=140; Glucose=5\n",
    "goals.csv": "measurand,goal,goal_k,source,level,from\nGlucose,0.3 or 5%,2,Illustrative,2,2025-11-01\n",
    "calibrators.csv": "measurand,U,k,lot,certificate,from\nGlucose,1%,2,CAL2,Simulated,2025-11-01\n",
    "meanings.csv": "measurand,word,means\nRapid antigen,Two lines,positive\n",
    "counts.csv": "measurand,kind,cells,unit\nEosinophils,differential,100,%\n",
    "duplicates/pairs.csv": "measurand,date,first,second\n"
    + "".join(f"ESR,2025-11-{day:02},{10 * day},{10 * day + day % 3}\n" for day in range(1, 7)),
    "verification/runs.csv": "measurand,level,run,date,value\n"
    + "".join(
        f"Ferritin,1,{run},2025-12-0{run},{140 + run * place % 4}\n" for run in range(1, 6) for place in (1, 2, 3)
    ),
    "budgets/dilution.toml": """\
name = "Diluted stock"
unit = "mmol/L"
formula = "c * sample / (sample + diluent)"
correlations = [["sample", "diluent", 0.3]]
left_out = { Evaporation = "The tube is capped." }

[inputs]
c = { value = 320, U = "6%", k = 2, source = "certificate" }
sample = { readings = [10.1, 9.9, 10.0, 10.2], effect = "random" }
diluent = { value = 490, half_width = 15, distribution = "rectangular" }
""",
}
ACTION = {"measurand": "Sodium", "finding": "goal_not_met", "date": "2026-01-08", "action": "Accepted for now."}


def _exports() -> dict[str, str]:
    chance = random.Random(1)
    analyser = ["date,time,measurand,level,value,unit,control_lot,instrument,operator,status,sample_type,comment"]
    ward = ["Datum;Prüfung;Level;Messwert;Unit"]
    for day in (date(2025, 5, 1) + timedelta(4 * step) for step in range(61)):
        lot = "C1" if day.month < 8 else "C-1"
        for test, level, mean, sd, decimals in (
            ("GLU", 1, 5, 0.1, 2),
            ("GLU", 2, 15, 0.3, 2),
            ("Sodium", 1, 140, 1, 0),
        ):
            value = f"{chance.gauss(mean, sd):.{decimals}f}"
            analyser.append(f"{day},08:00,{test},{level},{value},mmol/L,{lot},A1,OP{day.day % 2 + 1},accepted,QC,")
        ward.append(f"{day:%d/%m/%Y};Glucose;1;{chance.gauss(6, 0.2):.1f};mmol/L".replace(".", ","))
    analyser += [
        "2025-11-03,09:00,GLU,1,9.90,mmol/L,C1,A1,OP1,rejected,QC,",
        "2025-11-04,09:00,GLU,1,0.40,mmol/L,C1,A1,OP1,accepted,QC,Short sample",
        "2025-11-05,09:00,GLU,1,<0.1,mmol/L,C1,A1,OP1,accepted,QC,",
        "2025-11-06,09:00,GLU,2,21.00,mmol/L,C1,A1,OP1,accepted,QC,",
        "2025-11-07,09:00,GLU,,7.77,mmol/L,,A1,OP1,accepted,Patient,Simulated patient",
    ]
    summaries = ["date,measurand,level,n,mean,sd,unit,control_lot,instrument"]
    summaries += [f"2025-{month:02}-01,Sodium,2,30,{120 + month % 3 / 10},1.1,mmol/L,C1,A1" for month in range(7, 13)]
    rapid = ["date,measurand,level,value"]
    for day in range(1, 29, 3):
        rapid += [
            f"2025-12-{day:02},Rapid antigen,{run}" for run in ("Positive control,Two lines", "Negative control,NEG")
        ]
    files = {"analyser": analyser, "ward": ward, "summaries": summaries, "rapid": rapid}
    return {f"qc/{name}.csv": "\n".join(lines) + "\n" for name, lines in files.items()}


def _picture() -> bytes:
    content = io.BytesIO()
    Image.new("RGB", (24, 24), "steelblue").save(content, "PNG")
    return content.getvalue()


def lab_files() -> dict[str, bytes]:
    return {name: text.encode() for name, text in (TABLES | _exports()).items()} | {"logo.png": _picture()}


def throwaway_certificate(password: str, *, days_left: int = 30, key: Any = None) -> bytes:
    """A self-signed PKCS#12 file, whose key exists nowhere else."""
    key = key or rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test signer")])
    end = datetime.now(UTC) + timedelta(days_left)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), end - timedelta(60), end
    )
    digest = None if isinstance(key, ed25519.Ed25519PrivateKey) else hashes.SHA256()
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    return pkcs12.serialize_key_and_certificates(b"test", key, builder.sign(key, digest), None, lock)


def _approve(revision: Path, *, attach: list[Path], certificate: Path | None) -> None:
    run_approve(
        revision,
        by="QM1",
        role="Quality manager",
        conclusion="Reviewed. The data are simulated.",
        next_review=None,
        attach=attach,
        certificate=certificate,
        ask_password=lambda: "fixture",
    )


def make_fixture(lab: Path) -> None:
    lab.mkdir(parents=True)
    for name, content in lab_files().items():
        (lab / name).parent.mkdir(exist_ok=True)
        (lab / name).write_bytes(content)
    _approve(run_report([lab]).folder, attach=[lab / "logo.png"], certificate=None)
    action = editing.RowEdit(ACTION | {"by": "Quality manager", "state": "accepted"})
    editing.save(lab, editing.edit_table(lab, "actions", [action], what=verbatim("Answered a finding.")), by="QM1")
    editing.save(lab, editing.add_export(lab, "wrong.csv", lab_files()["qc/rapid.csv"]), by="QM1")
    editing.save(lab, editing.withdraw_export(lab, "qc/wrong.csv"), by="QM1", why="It was added twice.")
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "signer.p12")
        certificate.write_bytes(throwaway_certificate("fixture"))
        _approve(run_report([lab]).folder, attach=[], certificate=certificate)
    for lock in lab.glob(f"*/{LOCK}"):
        lock.unlink()


if __name__ == "__main__":
    destination = Path(sys.argv[1]) if sys.argv[1:] else FIXTURE
    if destination.exists():
        sys.exit(
            f"{destination} exists. A released fixture is kept as it is; one not yet released may be removed first."
        )
    make_fixture(destination)
    print(f"Wrote {destination}")
