"""Write the results in data_samples/white-2008 and data_samples/demo-lab. The same seeds give the same bytes.

Each lab's lab.toml, measurands.csv, actions.csv, calculated.csv and budgets are kept by hand.
"""

from pathlib import Path

from samples import demo, white

SAMPLES = Path(__file__).resolve().parent.parent / "data_samples"


def sample_files() -> dict[str, bytes]:
    labs = {"white-2008": white.files(), "demo-lab": demo.files()}
    return {f"{lab}/{name}": content for lab, files in labs.items() for name, content in files.items()}


def main() -> None:
    for name, content in sample_files().items():
        path = SAMPLES / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        print(f"{len(content):>9,} {name}")


if __name__ == "__main__":
    main()
