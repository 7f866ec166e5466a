"""Where a click leads: to another dashboard, or to a built-in page."""

from grafana_foundation_sdk.builders.dashboard import DashboardLink
from grafana_foundation_sdk.models.dashboard import DashboardLinkType

from dashboards.grafana.settings import NAME

_PAGES = "${pages:raw}"


def uid(board: str) -> str:
    return f"{NAME}-{board}"


def of_row(column: str) -> str:
    return f"${{__data.fields.{column}:percentencode}}"


def of_line(tag: str) -> str:
    return f"${{__field.labels.{tag}:percentencode}}"


def chosen(variable: str) -> str:
    return f"${{{variable}:percentencode}}"


def to_board(board: str, **variables: str) -> DashboardLink:
    query = "&".join(f"var-{name}={value}" for name, value in variables.items())
    return _link(f"{board.capitalize()} dashboard", f"/d/{uid(board)}?{query}")


def to_page(title: str, route: str, **parameters: str) -> DashboardLink:
    query = "&".join(f"{name}={value}" for name, value in parameters.items())
    return _link(title, f"{_PAGES}/{route}?{query}".rstrip("?")).target_blank(True)


def to_substation_of_row() -> DashboardLink:
    return to_board("substation", substation=of_row("substation"))


def to_feeder_of_row() -> DashboardLink:
    return to_board("feeder", substation=of_row("substation"), feeder=of_row("feeder"))


def to_event_of_cell() -> DashboardLink:
    """An alert may have no event. Its id is then empty, and the page lists the feeder's events."""
    place = {tag: of_row(tag) for tag in ("substation", "feeder")}
    return to_page("Waveforms and diagnosis", "events/${__value.raw}", **place)


def to_alert_of_cell() -> DashboardLink:
    """An alert of the first release has no id here, and the page then lists the feeder's alerts."""
    place = {tag: of_row(tag) for tag in ("substation", "feeder")}
    return to_page("Acknowledge, close or silence", "alerts/${__value.raw}", **place)


def _link(title: str, url: str) -> DashboardLink:
    return DashboardLink(title).type(DashboardLinkType.LINK).url(url)
