"""The manifest in a report: its warnings first, and the rest as the last section."""

from typing import Any

from harness.notes import Digest
from harness.report.outline import Finding, Section, Table, TableRow, facts_table, shortened

_CREDIT = (
    "Human Mortality Database: Max Planck Institute for Demographic Research (Germany), "
    "University of California, Berkeley (USA), and French Institute for Demographic Studies "
    "(France), www.mortality.org. Licensed under CC BY 4.0."
)


def warnings_about_data(manifest: dict[str, Any]) -> list[Finding]:
    digest = Digest()
    for name, each in manifest["data"].items():
        digest.add(name, each.get("warnings", ()))
    return [Finding("warning", f"{names}:", f"{warning}.") for names, warning in digest]


def provenance(manifest: dict[str, Any]) -> Section:
    section = Section("provenance", "Provenance")
    if data := manifest["data"]:
        rows = [
            TableRow(
                [name, each["source"], each["checksum"][:12], str(each["zero_or_missing_cells"])]
            )
            for name, each in data.items()
        ]
        header = ["Population", "Source", "Checksum", "Zero, missing or skipped cells"]
        note = "A cell is one age in one year. Those of the last column have no log rate."
        section.exhibits.append(
            Table(
                "data",
                "The data.",
                header,
                [shortened(rows, "in manifest.json", 60)],
                labels=3,
                note=note,
            )
        )
    facts = {
        "Settings": {**manifest["settings"], "seed": manifest["seed"]},
        "Model versions": manifest.get("model_versions", {}),
        "Python": manifest["python"],
        **{f"R, {mode}": versions for mode, versions in manifest["r"].items()},
    }
    said = [(name, _listed(values)) for name, values in facts.items() if values]
    caption = f"The settings and versions of this run of harness {manifest['command']}."
    section.exhibits.append(facts_table("run", caption, said))
    if any("Human Mortality Database" in each["source"] for each in data.values()):
        section.source = _CREDIT
    return section


def _listed(values: dict[str, Any]) -> str:
    def spelt(value: Any) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    return "; ".join(f"{name} {spelt(value)}" for name, value in values.items())
