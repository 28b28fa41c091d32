from flask import Blueprint

from pitsentry.dashboard.api import history, ingest, metrics, state

routes = Blueprint("api", __name__, url_prefix="/api/v1")
for part in (state, history, ingest, metrics):
    routes.register_blueprint(part.routes)
