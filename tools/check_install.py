"""Install PitSentry outside the checkout, from a wheel and from a git URL, and try it as a new user would."""

import subprocess
import sys
import tempfile
import threading
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PATIENCE_S = 180


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.DEVNULL)


def try_out(pitsentry: Path, folder: Path) -> None:
    folder.mkdir()
    for command in ("init", "check", "status"):
        run(pitsentry, command, "site", cwd=folder)
    command_line = [str(pitsentry), "demo", "--port", "0"]
    with subprocess.Popen(command_line, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as demo:
        deadline = threading.Timer(PATIENCE_S, demo.terminate)
        deadline.start()
        mailed = any("[报警]" in line for line in demo.stdout or ())
        deadline.cancel()
        demo.terminate()
        demo.communicate()
    if not mailed:
        raise SystemExit(f"The demo installed from the {folder.name} mailed no alarm.")
    print(f"Installed from the {folder.name}: init, check, status and demo work.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        scripts = scratch / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
        install = (
            scripts / "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--constraint",
            CHECKOUT / "requirements.lock",
        )
        run(sys.executable, "-m", "build", "--wheel", "--outdir", scratch, CHECKOUT, cwd=scratch)
        run(sys.executable, "-m", "venv", "venv", cwd=scratch)
        run(*install, next(scratch.glob("*.whl")), cwd=scratch)
        try_out(scripts / "pitsentry", scratch / "wheel")
        run(*install, "--force-reinstall", "--no-deps", f"git+{CHECKOUT.as_uri()}", cwd=scratch)
        try_out(scripts / "pitsentry", scratch / "repository")


if __name__ == "__main__":
    main()
