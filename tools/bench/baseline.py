"""What a capable analyst would write with pandas, matplotlib and WeasyPrint: baseline.py LAB [OUT].

It checks nothing and keeps no evidence. With OUT it writes a short PDF for each measurand, and a summary.
"""

import base64
import io
import sys
from pathlib import Path

import pandas as pd
from scipy import stats

LEVEL = ["measurand", "level"]
CSS = "html { font: 10pt sans-serif } table { border-collapse: collapse } th, td { padding: 2pt 6pt }"


def by_lot(qc: pd.DataFrame) -> pd.DataFrame:
    return qc.groupby([*LEVEL, "control_lot"])["value"].agg(["count", "mean", "var"])


def bias_studies(lab: Path) -> pd.DataFrame:
    replicates = pd.read_csv(lab / "crm" / "studies.csv")
    replicates["error"] = replicates["value"] - replicates["certified_value"]
    replicates["u_ref"] = replicates["certified_U"] / replicates["certified_k"]
    studies = replicates.groupby("measurand").agg(
        n=("error", "count"), bias=("error", "mean"), u_rep=("error", "sem"), u_ref=("u_ref", "max")
    )
    studies["u_bias"] = (studies["u_rep"] ** 2 + studies["u_ref"] ** 2) ** 0.5
    return studies.assign(p=2 * stats.t.cdf(-abs(studies["bias"]) / studies["u_bias"], studies["n"] - 1))


def uncertainties(qc: pd.DataFrame, lots: pd.DataFrame, studies: pd.DataFrame) -> pd.DataFrame:
    dof = lots["count"] - 1
    levels = qc.groupby(LEVEL)["value"].agg(["count", "mean"])
    levels["u_imp"] = ((dof * lots["var"]).groupby(LEVEL).sum() / dof.groupby(LEVEL).sum()) ** 0.5
    u_bias = levels.index.get_level_values("measurand").map(studies["u_bias"] * (studies["p"] < 0.05)).to_numpy()
    return levels.assign(U=2 * (levels["u_imp"] ** 2 + u_bias**2) ** 0.5)


def levey_jennings(results: pd.DataFrame) -> str:
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(7, 7), dpi=150), io.BytesIO()
    for place, (level, rows) in enumerate(results.groupby("level"), 1):
        panel = figure.add_subplot(3, 1, place, ylabel=f"Level {level}")
        panel.plot("date", "value", ".", data=rows, markersize=2)
        mean, sd = rows["value"].agg(["mean", "std"])
        for line in (mean - 2 * sd, mean, mean + 2 * sd):
            panel.axhline(line, linewidth=0.5)
    figure.savefig(picture, format="png")
    return f'<img width="100%" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'


def write_pdf(path: Path, tables: list[pd.DataFrame], chart: str = "") -> None:
    from weasyprint import HTML

    body = "".join(table.to_html(float_format="%.3f") for table in tables)
    HTML(string=f"<style>{CSS}</style><h1>{path.stem}</h1>{body}{chart}").write_pdf(path)


def main(lab: Path, out: Path | None = None) -> None:
    qc = pd.concat(pd.read_csv(export, parse_dates=["date"]) for export in (lab / "qc").iterdir())
    qc = qc.loc[qc["status"].eq("accepted")]
    lots, studies = by_lot(qc), bias_studies(lab)
    levels = uncertainties(qc, lots, studies)
    if out is None:
        print(levels.to_csv())
        return
    out.mkdir(parents=True, exist_ok=True)
    for name, results in qc.groupby("measurand"):
        monthly = results.groupby([results["date"].dt.month, "level"])["value"].agg(["count", "mean", "std"]).unstack()
        tables = [levels.loc[name], studies.loc[[name]], lots.loc[name], monthly]
        write_pdf(out / f"{name}.pdf", tables, levey_jennings(results))
    write_pdf(out / "Summary.pdf", [levels])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
