"""A paragraph for the methods of a paper, with the settings and the works to cite."""

from __future__ import annotations

from typing import Any

from fiji_rrs.declaration import AUTO
from fiji_rrs.settings import Settings

WORKS = {
    "li": "Li AZ, Corey L, Zhu J. Random-Reaction-Seed method for automated identification of neurite elongation and "
    "branching. Scientific Reports 9:2908 (2019). doi:10.1038/s41598-019-39962-0",
    "ho": "Ho SY, Chao CY, Huang HL, Chiu TW, Charoenkwan P, Hwang E. NeurphologyJ: an automatic neuronal morphology "
    "quantification method and its application in pharmacological discovery. BMC Bioinformatics 12:230 (2011). "
    "doi:10.1186/1471-2105-12-230",
    "kayasandik": "Kayasandik C, Guo K, Labate D. Directional multiscale representations and applications in digital "
    "neuron reconstruction.",
    "hca": "HCA-Vision. Journal of Biomolecular Screening 15:1165-1170 (2010). doi:10.1177/1087057110382894",
    "abdul": "Abdul-Karim MA, Roysam B, Dowell-Mesfin NM, Jeromin A, Yuksel M, Kalyanaraman S. Automatic selection of "
    "parameters for vessel/neurite segmentation algorithms. IEEE Transactions on Image Processing (2005). "
    "doi:10.1109/TIP.2005.852462",
}
TRACERS = {
    "rrs": "the Random-Reaction-Seed method {li}",
    "neurphologyj": "the steps of NeurphologyJ {ho}",
    "exploratory": "exploratory edge templates {abdul}",
    "nms": "multiple directional non-maximum suppression {hca}",
    "threshold": "thresholding and thinning",
}
EVIDENCE = {
    "learned": "the output of a convolutional network trained on simulated cultures",
    "ridge": "a multiscale Hessian ridge filter",
    "intensity": "the image's intensity",
    "shearlet": "the output of a support vector machine trained on shearlet features {kayasandik}",
}
SOMATA = {
    "learned": "Somata were found by a convolutional network trained on simulated cultures",
    "directional-ratio": "Somata were found by the Directional Ratio {kayasandik}",
    "opening": "Somata were found by morphological opening and watershed {hca}",
    "explant": "Explants were outlined along the steepest slope of brightness around them",
}
OWNERSHIP = {
    "direction": "assigned to the likeliest soma by a model of continuity at crossings, trained on simulated cultures",
    "watershed": "assigned to the nearest along the traces",
}


class _Citations(dict[str, str]):
    def __missing__(self, key: str) -> str:
        return self.setdefault(key, f"[{len(self) + 1}]")


def methods_text(
    settings: Settings, versions: list[str], images: list[dict[str, Any]], tables: dict[str, list[dict[str, Any]]]
) -> str:
    classic = settings.method == "neurphologyj"
    sentences = [
        f"Neurites were traced by {TRACERS[settings.method]}" + f", on {EVIDENCE[settings.followed]}" * (not classic)
    ]
    if any(row.get("slice_spacing") for row in images):
        sentences = [f"Z-stacks were traced in three dimensions by {TRACERS['rrs']}, on {EVIDENCE['ridge']}"]
    if any("projection" in row["notes"] for row in images):
        sentences.insert(0, f"Z-stacks were reduced to their {settings.projection} projection")
    if classic or settings.somata != "none":
        has_nuclei = any(row["other_cell_count"] is not None for row in images)
        split = ", and split by their nuclei" * (has_nuclei and settings.somata != "explant")
        found = "Somata were found by morphological opening" if classic else SOMATA[settings.somata] + split
        sentences.append(f"{found}; neurites were {OWNERSHIP[settings.ownership]}")
    if any(row["time_lapse"] for row in images):
        sentences.append("Cells were followed between frames by the assignment of least displacement")
    if any(row.get("drift_x") is not None for row in images):
        sentences[-1] += (
            ", after correction of drift; the two frames on each side voted on doubtful neurites and somata"
        )
    if any(row.get("modality") == "transmitted" for row in images):
        sentences.append(
            "For transmitted light, the cultures and optics that were simulated were those of unstained cells"
        )
    if settings.model:
        sentences.append("The network was then trained further on the user's own labelled images")
    sentences.append("Lengths were measured along smoothed centre lines, and measures defined as in HCA-Vision {hca}")
    if settings.degeneration == "yes":
        sentences.append(
            "The degeneration index is the broken share of the axons' length, "
            "as estimated, with the beads, by a convolutional network trained on simulated axons"
        )
    sentences += _axons(settings, images) + _corrections(images) + _statistics(tables)
    cited = _Citations()
    body = ". ".join(sentences).format_map(cited)
    count = "One image was" if len(images) == 1 else f"{len(images):,} images were"
    opening = f"{count} analysed with fiji-rrs {' and '.join(versions)}".strip()
    references = "".join(f"{number} {WORKS[key]}\n" for key, number in cited.items())
    return f"{opening}. {body}. {_changes(settings)}.\n\n{references}"


def _axons(settings: Settings, images: list[dict[str, Any]]) -> list[str]:
    if not any(row.get("axon_length_per_cell") for row in images):
        return []
    signs = [f"a marker of axons in channel {settings.axon_channel}"] * bool(settings.axon_channel)
    signs += [f"the lack of a marker of dendrites in channel {settings.dendrite_channel}"] * bool(
        settings.dendrite_channel
    )
    return [f"Axons were told from dendrites by {' and '.join(signs) or 'their length and thinness'}"]


def _corrections(images: list[dict[str, Any]]) -> list[str]:
    fields, edited, excluded = (
        int(sum(row.get(name) or 0 for row in images)) for name in ("edited", "edited_count", "excluded_count")
    )
    cells = sum(row["soma_count"] for row in images) + excluded
    said = f"The results of {fields:,} of the images were corrected by hand; of all {cells:,} cells, {edited:,}"
    return [f"{said} {'was' if edited == 1 else 'were'} edited and {excluded:,} excluded"] if fields else []


def _statistics(tables: dict[str, list[dict[str, Any]]]) -> list[str]:
    replicates = "cultures" if tables.get("cultures") else "wells"
    tests = {row["test"] for row in tables.get("effects", ())}
    sentences = []
    if logged := sorted({test.partition(",")[0] for test in tests if test.startswith(("Dunnett", "Šidák"))}):
        blocks = "cultures" if replicates == "cultures" else "plates"
        sentences.append(
            f"With {replicates} as replicates, conditions were compared with the control on a logarithmic scale"
            + f", with {blocks} as blocks" * any("within" in test for test in tests)
            + f", by the two-sided test of {' or '.join(logged)}; "
            "effects are ratios of geometric means, with simultaneous 95% intervals"
        )
    if "Welch" in tests:
        is_bounded = any(row["measure"] == "degeneration_index" for row in tables["effects"])
        sentences.append(
            f"Where {replicates} had values near zero, {'and for the degeneration index, ' * is_bounded}"
            "Welch's test was used, "
            "with Fieller's interval and Bonferroni's correction"
        )
    if tables["dose_response"]:
        sentences.append(
            f"With {replicates} as replicates, four-parameter logistic curves were fitted by least squares, "
            "and 95% intervals of the IC50 found by profile likelihood"
        )
    if tables["comparisons"]:
        sentences.append(
            f"Conditions were {'also ' * bool(logged)}compared by two-sided permutation tests on {replicates}, "
            "with Holm's correction"
        )
    if excluded := {(row["plate"], row["well"]) for row in tables.get("wells", ()) if row.get("excluded_because")}:
        sentences.append("One well was excluded" if len(excluded) == 1 else f"{len(excluded)} wells were excluded")
    return sentences


def _changes(settings: Settings) -> str:
    defaults = vars(Settings())
    shown = vars(settings) | {name: path.name for name, path in settings.files.items()}
    changed = [
        f"{name} = {AUTO if value is None else value}" for name, value in shown.items() if value != defaults[name]
    ]
    return f"Settings were the defaults, except {', '.join(changed)}" if changed else "All settings were the defaults"
