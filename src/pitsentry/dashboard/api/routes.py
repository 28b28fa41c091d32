from flask import Blueprint

from pitsentry.dashboard.api import history, metrics, state

routes = Blueprint("api", __name__, url_prefix="/api/v1")
for part in (state, history, metrics):
    routes.register_blueprint(part.routes)
