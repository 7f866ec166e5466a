"""A contact point to fill in, and the branch of a notification policy that leads to it."""

from grafana_foundation_sdk.builders import alerting

from dashboards.grafana.rules import OURS
from dashboards.grafana.settings import NAME, Document, document

NOBODY = "control-room@example.invalid"


def contact_point() -> Document:
    point = alerting.ContactPoint().uid(NAME).name(NAME).type("email")
    return document(point.settings({"addresses": NOBODY}))


def route() -> Document:
    """One message for each feeder: its alerts tell one story."""
    return document(
        alerting.NotificationPolicy()
        .receiver(NAME)
        .object_matchers([[name, "=", value] for name, value in OURS.items()])
        .group_by(["substation", "feeder"])
        .group_wait("5s")
        .group_interval("30s")
        .repeat_interval("4h")
    )
