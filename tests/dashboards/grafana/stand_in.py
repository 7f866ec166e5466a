"""A loopback server that answers as Grafana's HTTP API is documented to, and keeps what it gets."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

TOKEN = "glsa_test"
_PROVISIONING = "v1/provisioning"


class RefusalError(Exception):
    pass


def _demand(holds, status, message):
    if not holds:
        raise RefusalError(status, {"message": message})


class Grafana:
    def __init__(self):
        self.folders, self.sources, self.secrets, self.dashboards, self.rules = {}, {}, {}, {}, {}
        self.contact_points, self.intervals = [], {}
        self.policy = {"receiver": "grafana-default-email", "group_by": ["alertname"]}
        self.failing = None
        """A path that answers 500."""

    def answer(self, method, path, body, provenance):
        _demand(path != self.failing, 500, "database is locked")
        routes = {
            "GET folders": lambda: list(self.folders.values()),
            "GET folders/(.+)": lambda uid: self._one(self.folders, uid),
            "POST folders": lambda: self._create(self.folders, body),
            "GET datasources/uid/(.+)": lambda uid: self._one(self.sources, uid),
            "POST datasources": lambda: self._create(self.sources, self._without_secrets(body)),
            "PUT datasources/uid/(.+)": lambda uid: self._update_source(uid, body),
            "POST dashboards/db": lambda: self._save_dashboard(body),
            f"GET {_PROVISIONING}/contact-points": lambda: self.contact_points,
            f"POST {_PROVISIONING}/contact-points": lambda: self._add_point(body | provenance),
            f"GET {_PROVISIONING}/policies": lambda: self.policy,
            f"PUT {_PROVISIONING}/policies": lambda: self._set_policy(body | provenance),
            f"GET {_PROVISIONING}/alert-rules/(.+)": lambda uid: self._one(self.rules, uid),
            f"POST {_PROVISIONING}/alert-rules": lambda: self._add_rule(body),
            f"PUT {_PROVISIONING}/folder/(.+)/rule-groups/(.+)": lambda *at: self._group(*at, body),
        }
        for pattern, route in routes.items():
            if found := re.fullmatch(pattern, f"{method} {path}"):
                return route(*found.groups())
        raise RefusalError(404, {"message": "Not found"})

    def _one(self, things, uid):
        _demand(uid in things, 404, "not found")
        return things[uid]

    def _create(self, things, thing):
        _demand(thing["uid"] not in things, 409, "one with the same uid already exists")
        things[thing["uid"]] = thing
        return thing

    def _without_secrets(self, source):
        _demand({"name", "type", "access"} <= set(source), 400, "bad request data")
        self.secrets |= source.pop("secureJsonData", {})
        return source

    def _update_source(self, uid, source):
        locked = self._one(self.sources, uid).get("readOnly")
        _demand(not locked, 403, "Cannot update read-only data source")
        self.sources[uid] = self._without_secrets(source)
        return {"message": "Datasource updated"}

    def _save_dashboard(self, request):
        uid = request["dashboard"]["uid"]
        _demand(request["folderUid"] in self.folders, 400, "folder not found")
        _demand(request["dashboard"].get("id") is None, 404, "dashboard not found")
        _demand(request.get("overwrite") or uid not in self.dashboards, 412, "version-mismatch")
        self.dashboards[uid] = request
        return {"status": "success"}

    def _add_point(self, point):
        _demand(point["uid"] not in [p["uid"] for p in self.contact_points], 400, "uid exists")
        _demand(point["type"] != "email" or point["settings"]["addresses"], 400, "no addresses")
        self.contact_points.append(point)
        return point

    def _set_policy(self, tree):
        known = {"grafana-default-email", None, *(point["name"] for point in self.contact_points)}
        for route in (tree, *tree.get("routes", ())):
            _demand(route.get("receiver") in known, 400, "receiver does not exist")
        self.policy = tree
        return {"message": "policies updated"}

    def _add_rule(self, rule):
        _demand(rule["folderUID"] in self.folders, 400, "folder does not exist")
        _demand(rule["ruleGroup"] and len(rule["uid"]) <= 40, 400, "invalid alert rule")
        return self._create(self.rules, rule)

    def _group(self, folder_uid, name, group):
        _demand(folder_uid in self.folders, 400, "folder does not exist")
        _demand(group["interval"] % 10 == 0, 400, "not a multiple of the scheduler's interval")
        for rule in group["rules"]:
            self._one(self.rules, rule["uid"])
            self.rules[rule["uid"]] = rule
        self.intervals[folder_uid, name] = group["interval"]
        return group


@contextmanager
def serving(grafana, prefix=""):
    """Gives the address. Outside its API it shows a login page, as a proxy might."""

    class Handler(BaseHTTPRequestHandler):
        def handle_any(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null")
            path = self.path.partition("?")[0]
            if not path.startswith(f"{prefix}/api/"):
                return self.reply(200, "text/html", "<h1>Log in</h1>")
            provenance = {} if self.headers["X-Disable-Provenance"] else {"provenance": "api"}
            try:
                _demand(self.headers["Authorization"] == f"Bearer {TOKEN}", 401, "Invalid API key")
                route = path.removeprefix(f"{prefix}/api/")
                status, answer = 200, grafana.answer(self.command, route, body, provenance)
            except RefusalError as refusal:
                status, answer = refusal.args
            return self.reply(status, "application/json", json.dumps(answer))

        do_GET = do_POST = do_PUT = handle_any  # noqa: N815

        def reply(self, status, content_type, text):
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{prefix}"
        finally:
            server.shutdown()
