"""`simlab list`."""


def command() -> None:
    """List the shipped experiments, the studies and the shipped models."""
    import pandas as pd

    from simlab.cli._terminal import say, show_table
    from simlab.io import shipped
    from simlab.io.models import read_model
    from simlab.lab import studies
    from simlab.lab.spec.sources import shipped_headers

    experiments = [(item.name, " ".join(item.sets), item.description) for item in shipped_headers().values()]
    summaries = [
        (name, (studies.find_study(name).__doc__ or "").split("\n")[0]) for name in studies.study_names()
    ]
    models = [
        (name, read_model(path).description) for name, path in shipped.named_files(shipped.MODELS).items()
    ]
    for rows, heading in (
        (experiments, ["experiment", "set", "description"]),
        (summaries, ["study", "description"]),
        (models, ["model", "description"]),
    ):
        show_table(pd.DataFrame(rows, columns=heading), None)
        say("")
    say(f"To adapt an experiment, copy its file from {shipped.EXPERIMENTS}")
