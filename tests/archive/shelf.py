"""A tiny lab, and ways to look at and disturb what it has issued."""

import hashlib
import json
from datetime import date, timedelta
from pathlib import Path

from support import qcmu, write_lab

R1, R2 = "reports/2025-12/r1", "reports/2025-12/r2"
APPROVER = ("--by", "QM1", "--role", "Quality manager")


def export(spread=0.1, days=120):
    """Each test alternates about its mean, so its SD is spread·√(n/(n−1))."""
    lines = ["date,measurand,level,value,unit"]
    for step in range(days):
        day, sign = date(2025, 12, 31) - timedelta(step), (-1) ** step
        lines += [f"{day},Glucose,1,{5 + sign * spread:.2f},mmol/L", f"{day},Urea,1,{8 + sign * 0.2:.2f},mmol/L"]
    return "\n".join(lines) + "\n"


def goals(glucose="5%"):
    return f"measurand,unit,goal,goal_k\nGlucose,mmol/L,{glucose},1\nUrea,mmol/L,5%,1\n"


def tiny_lab(folder):
    settings = '[laboratory]\nname = "Test lab"\n[policy]\nperiod = "2025-12"\n'
    return write_lab(folder, {"lab.toml": settings, "qc/export.csv": export(), "measurands.csv": goals()})


def report(*arguments, code=0):
    run = qcmu("report", *arguments, "--jobs", "1")
    assert run.code == code, run.err
    return run


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def contents(folder):
    return {path.relative_to(folder).as_posix(): sha256(path) for path in sorted(folder.rglob("*")) if path.is_file()}


def read_json(path):
    return json.loads(Path(path).read_bytes())


def flip_byte(path, position=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if position is None else position] ^= 1
    path.write_bytes(content)


def edit_json(path, edit):
    value = read_json(path)
    edit(value)
    path.write_text(json.dumps(value), encoding="utf-8")


def renew_checksum(path):
    path.with_suffix(".sha256").write_bytes(f"{sha256(path)}  {path.name}\n".encode())


def rehash(revision, edit=lambda manifest: None):
    """Make the manifest agree with the files again, as anyone who can write to the folder could."""

    def renew(manifest):
        for output in manifest["outputs"]:
            output["sha256"] = sha256(revision / output["file"])
        edit(manifest)

    edit_json(revision / "manifest.json", renew)
    renew_checksum(revision / "manifest.json")
