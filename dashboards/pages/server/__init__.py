"""The web server of `zeroseq serve`: what each address answers, and who may change what."""

from dashboards.pages.server.app import create_app

__all__ = ["create_app"]
