"""Everything as the files of Grafana's provisioning folder."""

import json
from pathlib import Path

import yaml

from dashboards.grafana import notifications
from dashboards.grafana.boards import dashboards
from dashboards.grafana.rules import rule_group
from dashboards.grafana.settings import NAME, READ_TOKEN, Document, GrafanaSettings, data_source
from streams.atomic_file import replace_file

_GENERATED = "# Written by `zeroseq provision`, which will write it again: do not edit.\n"
_TO_FILL_IN = """\
# Grafana ignores this file. To use it, copy it to a name that ends in .yaml and fill in the
# contact point. `policies` REPLACES Grafana's whole notification policy: if you have one, delete
# that part and add its route to yours.
"""
_ONLY_OVER_HTTP = ("orgID", "folderUID", "ruleGroup")


def provisioning_files(settings: GrafanaSettings, mounted_at: str) -> dict[str, str]:
    """Text by path. `mounted_at` is the folder as Grafana sees it."""
    # Grafana reads the token from its own environment.
    source = data_source(settings, f"${{{READ_TOKEN}}}")
    # No folder uid: the rules, which are read first, can name their folder only by its title.
    boards = f"{mounted_at.rstrip('/')}/dashboards/{NAME}".replace("$", "$$")
    provider = {"name": NAME, "type": "file", "folder": NAME, "options": {"path": boards}}
    files = {
        f"datasources/{NAME}.yaml": _yaml(_GENERATED, datasources=[source]),
        f"dashboards/{NAME}.yaml": _yaml(_GENERATED, providers=[provider]),
        f"alerting/{NAME}-rules.yaml": _yaml(_GENERATED, groups=[_rules(settings)]),
        f"alerting/{NAME}-notifications.yaml.sample": _notifications(),
    }
    for board in dashboards(settings):
        text = json.dumps(board, indent=1, ensure_ascii=False)
        files[f"dashboards/{NAME}/{board['uid']}.json"] = f"{text}\n"
    return files


def write_files(folder: Path, files: dict[str, str]) -> int:
    """Returns how many changed. Grafana polls the folder, so none is ever seen half written."""
    changed = 0
    for name, text in files.items():
        path, content = folder / name, text.encode()
        if path.is_file() and path.read_bytes() == content:
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, content)
        changed += 1
    return changed


def _rules(settings: GrafanaSettings) -> Document:
    """In a file Grafana expands `$` in titles and labels, but not in queries or annotations."""
    group = rule_group(settings)
    rules = [{k: v for k, v in rule.items() if k not in _ONLY_OVER_HTTP} for rule in group["rules"]]
    return {"name": NAME, "folder": NAME, "interval": f"{group['interval']}s", "rules": rules}


def _notifications() -> str:
    receiver = notifications.contact_point()
    point = {"name": receiver.pop("name"), "receivers": [receiver]}
    policy = {"receiver": NAME, "routes": [notifications.route()]}
    return _yaml(_TO_FILL_IN, contactPoints=[point], policies=[policy])


def _yaml(heading: str, **sections: list[Document]) -> str:
    content = {"apiVersion": 1, **sections}
    return heading + yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=100)
