"""Creates the store's three retention policies, or buckets, and sets how long each keeps data."""

import math
from typing import Any

from processors.units import DAY_S
from streams.errors import StoreError
from streams.stores.influx.connection import InfluxConnection, RefusedError
from streams.stores.influx.schema import Policy
from streams.stores.store import Retention

_FOREVER = 0


def create_policies(connection: InfluxConnection) -> None:
    """Those that are missing, keeping data for ever. One that exists is left as it is."""
    if connection.version == 1:
        _create_in_v1(connection)
    else:
        _create_in_v2(connection)


def set_retention(connection: InfluxConnection, retention: Retention) -> None:
    create_policies(connection)
    periods = {Policy.RECENT: retention.recent_days, Policy.HISTORY: retention.history_days}
    for policy, days in periods.items():
        if connection.version == 1:
            connection.query(f"ALTER {_policy_clause(connection, policy, days)}")
        else:
            bucket = _find_bucket(connection, policy)
            rules = {"retentionRules": _rules(policy, days)}
            connection.manage("PATCH", f"buckets/{bucket['id']}", rules)


def current_retention(connection: InfluxConnection) -> Retention | None:
    """As `set_retention` left it; None while either policy keeps its data for ever."""
    recent, history = (_days_kept(connection, p) for p in (Policy.RECENT, Policy.HISTORY))
    return Retention(recent_days=recent, history_days=history) if recent and history else None


def _days_kept(connection: InfluxConnection, policy: Policy) -> int:
    if connection.version == 1:
        listed = connection.query(f'SHOW RETENTION POLICIES ON "{connection.database}"')
        durations = {row["name"]: row["duration"] for series in listed for row in series.rows()}
        hours, has_hours, _ = durations.get(policy, "").partition("h")
        return math.ceil(int(hours) / 24) if has_hours else _FOREVER
    bucket = _find_bucket(connection, policy)
    rules = (bucket or {}).get("retentionRules") or [{"everySeconds": _FOREVER}]
    return math.ceil(int(rules[0]["everySeconds"]) / DAY_S)


def _shard_days(policy: Policy, days: int) -> int:
    """A query pays for every shard that it spans, but data expires a whole shard at a time."""
    if days == _FOREVER:
        return 7 if policy is Policy.RECENT else 364
    return min(max(days // 4, 1), 364)


def _create_in_v1(connection: InfluxConnection) -> None:
    database = f'"{connection.database}"'
    try:
        listed = connection.query(f"SHOW RETENTION POLICIES ON {database}")
    except RefusedError as error:
        if not error.is_missing:
            raise
        connection.query(f"CREATE DATABASE {database}")
        listed = []
    existing = {row["name"] for series in listed for row in series.rows()}
    for policy in Policy:
        if policy not in existing:
            connection.query(f"CREATE {_policy_clause(connection, policy, _FOREVER)}")


def _policy_clause(connection: InfluxConnection, policy: Policy, days: int) -> str:
    return (
        f'RETENTION POLICY "{policy}" ON "{connection.database}" DURATION {days}d'
        f" REPLICATION 1 SHARD DURATION {_shard_days(policy, days)}d"
    )


def _create_in_v2(connection: InfluxConnection) -> None:
    """InfluxQL reaches a bucket only through a mapping from a database and a policy."""
    if not connection.organisation:
        raise StoreError(f"{connection.location}: InfluxDB 2 needs ZEROSEQ_INFLUX_ORG")
    owner = connection.manage("GET", "orgs", org=connection.organisation)["orgs"][0]["id"]
    mappings = connection.manage("GET", "dbrps", orgID=owner, db=connection.database)
    mapped = {m["retention_policy"] for m in mappings.get("content") or () if not m.get("virtual")}
    for policy in Policy:
        bucket = _find_bucket(connection, policy) or _create_bucket(connection, policy, owner)
        if policy not in mapped:
            mapping = {
                "orgID": owner,
                "bucketID": bucket["id"],
                "database": connection.database,
                "retention_policy": str(policy),
                "default": policy is Policy.HISTORY,
            }
            _create_once(connection, "dbrps", mapping)


def _create_bucket(connection: InfluxConnection, policy: Policy, owner: str) -> Any:
    name = f"{connection.database}/{policy}"
    bucket = {"orgID": owner, "name": name, "retentionRules": _rules(policy, _FOREVER)}
    _create_once(connection, "buckets", bucket)
    return _find_bucket(connection, policy)


def _create_once(connection: InfluxConnection, path: str, body: object) -> None:
    try:
        connection.manage("POST", path, body)
    except RefusedError as error:
        if "exist" not in error.reason:  # else another worker, starting with us, was quicker
            raise


def _find_bucket(connection: InfluxConnection, policy: Policy) -> Any:
    name = f"{connection.database}/{policy}"
    try:
        found = connection.manage("GET", "buckets", org=connection.organisation, name=name)
    except RefusedError as error:
        if error.is_missing:
            return None
        raise
    return next(iter(found.get("buckets") or ()), None)


def _rules(policy: Policy, days: int) -> list[dict[str, object]]:
    shard_s = _shard_days(policy, days) * DAY_S
    return [{"type": "expire", "everySeconds": days * DAY_S, "shardGroupDurationSeconds": shard_s}]
