"""The network that finds a beat's boundaries. `python -m benchmarks.lwm intervals` scores the same recipe."""


def train_waves() -> None:
    from ece_core.beats.lwm.network import MODEL_PATH
    from training.waves.fitting import fit_marked, fit_synthetic
    from training.waves.marked import open_marked, read_patient
    from training.waves.records import CREDIT, RECORDS

    patients = [read_patient(marked) for marked in map(open_marked, RECORDS) if len(marked.indices)]
    fit_marked(fit_synthetic(), patients).save(MODEL_PATH, CREDIT)
    print(f"Wrote {MODEL_PATH}")


MODELS = {"waves": train_waves}
