import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run two at a time

import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from common import default_system
from helpers import DE440_BELT, ROOT, SMALL, SNAKEMAKE, bare_config, config_of, run, write_config
from hypothesis import settings

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.forces.signals import Forces
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.model import CampaignModel

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Recorded JPL data, which are kept beside the repository and not in it."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the recorded JPL data are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def snapshot():
    return default_system()[0]


@pytest.fixture(scope="session")
def schedule():
    return default_system()[1]


@pytest.fixture(scope="session")
def response(snapshot, schedule):
    return build_response(snapshot, schedule)


@pytest.fixture(scope="session")
def engine(response):
    return LinearEngine(response)


@pytest.fixture(scope="session")
def model(response):
    """The default campaign with no belt and no forces."""
    return CampaignModel(response, stages.errors(bare_config()))


@pytest.fixture(scope="session")
def statistics(model):
    return model.statistics


@pytest.fixture(scope="session")
def belt(snapshot, response):
    """The asteroids of DE440, for which there are independent values."""
    return belt_partials(snapshot, response, stages.belt(config_of(DE440_BELT)))


@pytest.fixture(scope="session")
def forces(response):
    config = Config()
    return Forces(response, stages.force_source(config), config.ephemeris.epoch).signals()


@pytest.fixture(scope="session")
def belted(response, belt):
    """With the belt but no forces, as the independent values are."""
    return CampaignModel(response, stages.errors(config_of({"refit": {"forces": None}})), belt)


@pytest.fixture(scope="session")
def system():
    return pbh_flyby.SolarSystem()


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """The folder of a small study that plain Snakemake has run to its end. Do not change it."""
    folder = tmp_path_factory.mktemp("workflow") / "with a space"
    write_config(folder, SMALL)
    run(folder, "--cores", 2, command=SNAKEMAKE)
    return folder


@pytest.fixture
def folder(small_study, tmp_path):
    """A copy of the small study."""
    return shutil.copytree(small_study, tmp_path / "copy")


@pytest.fixture
def serve(monkeypatch):
    """Starts a server on loopback. `answer(path)` gives a status, a body and maybe headers."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                server.paths.append(self.path)
                status, body, *more = answer(self.path)
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **dict(*more)}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def do_HEAD(self):
                self.send_response(answer(self.path)[0])
                self.end_headers()

            def log_message(self, *_):
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.paths, server.url = [], f"http://127.0.0.1:{server.server_port}/api"
        server.handle_error = lambda *_: None  # a client that timed out has hung up
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
