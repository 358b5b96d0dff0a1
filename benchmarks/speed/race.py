"""Race Keta against OpenSees, CalculiX and pyfe3d: python3 benchmarks/speed/race.py [NAME ...]

It installs Keta and the Python peers into an environment of its own beside this file, and
CalculiX and OpenBLAS by apt where it may. Each run is a fresh process, and the best of
--repeats counts; the speed-ups of the single rounds follow in brackets. It exits with status 1 if
two programs disagree.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Rival(NamedTuple):
    """A run to compare with. `goal` is the least speed-up, and answers agree to `tolerance`."""

    program: str
    goal: float
    tolerance: float = 1e-6
    workload: str | None = None
    size: int | None = None


# pyfe3d's quadrilateral is about 3.5 % too stiff on the plate, so it is held to 5 %. So is the
# panel, whose deflection moves seven times as much as its load.
RACES = {
    "plate-static": (
        200,
        [Rival("opensees", 4, 2e-3), Rival("pyfe3d", 4, 0.05), Rival("calculix", 4, 0.01)],
    ),
    "frame-static": (20, [Rival("opensees", 4), Rival("pyfe3d", 4)]),
    "plate-buckling": (200, [Rival("pyfe3d", 3, 0.05), Rival("calculix", 8, 0.01)]),
    "frame-buckling": (20, [Rival("pyfe3d", 5, 1e-4)]),
    "plastic-truss": (32, [Rival("opensees", 2)]),
    "truss-events": (32, [Rival("opensees", 0.5, 1e-4, "plastic-truss")]),
    "plastic-panel": (64, [Rival("opensees", 3, 0.05)]),
    "shell-assembly": (200, [Rival("pyfe3d", 10)]),
    "energy-assembly": (1_000_000, [Rival("keta", 1 / 3, workload="truss-assembly")]),
    "energy-tangent": (1_000_000, [Rival("keta", 1 / 3, workload="truss-tangent")]),
    "girder-buckling": (22, [Rival("keta", 1 / 8, workload="girder-factorisation")]),
    "without-solver": (632, [Rival("keta", 1 / 12, size=200)]),
    "example-process": (0, [Rival("keta", 1 / 3, workload="import-process")]),
    "first-process": (0, []),
    "sweep": (2, [Rival("keta", 1.6, size=1)]),
}


def install() -> Path:
    """The Python of an environment with Keta and the peers."""
    folder = HERE / ".venv"
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    pip = [python, "-m", "pip", "install", "-q", "-e", HERE.parents[1], "openseespy", "pyfe3d"]
    subprocess.run(pip, check=True)
    if not shutil.which("ccx") and shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        subprocess.run(
            ["apt-get", "install", "-qq", "-y", "calculix-ccx", "libopenblas0-pthread"], check=True
        )
    return python


def run(python: Path, program: str, workload: str, size: int) -> dict:
    """The figures of one run."""
    command = [python, HERE / f"run_{program}.py", workload, str(size)]
    # An editable install has no bytecode unless Python may write it, but a user's install has.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    lines = [line for line in done.stdout.splitlines() if line.startswith("{")]
    if not lines:
        raise SystemExit(f"{program} failed on {workload}:\n{done.stderr}")
    return json.loads(lines[-1])


def race(python: Path, name: str, repeats: int) -> bool:
    """Run one race and print its figures. Returns whether the answers agree."""
    size, rivals = RACES[name]
    if not shutil.which("ccx") and any(rival.program == "calculix" for rival in rivals):
        print("CalculiX is not installed: it is Debian's package calculix-ccx")
        rivals = [rival for rival in rivals if rival.program != "calculix"]
    sides = [
        ("keta", name, size),
        *((r.program, r.workload or name, r.size or size) for r in rivals),
    ]
    # In turns, so that a slow spell of the machine falls on every side.
    rounds = [[run(python, *side) for side in sides] for _ in range(repeats)]
    ours, *others = (min(runs, key=lambda r: r["seconds"]) for runs in zip(*rounds, strict=True))
    show(f"{name} {size or ''}", ours)
    agreed = True
    for place, (rival, theirs) in enumerate(zip(rivals, others, strict=True), 1):
        ratio = theirs["seconds"] / ours["seconds"]
        each = [runs[place]["seconds"] / runs[0]["seconds"] for runs in rounds]
        remark = f"speed-up {ratio:.3g} ({min(each):.3g} to {max(each):.3g}), goal {rival.goal:.3g}"
        remark += " MISSED" * (ratio < rival.goal)
        if (gap := difference(ours["answer"], theirs["answer"])) is not None:
            agreed &= gap <= rival.tolerance
            remark += f"; answers {'agree to' if gap <= rival.tolerance else 'DIFFER by'} {gap:.1e}"
        show(f"  {rival.program} {rival.workload or rival.size or ''}", theirs, remark)
    return agreed


def difference(
    ours: float | list[float] | None, theirs: float | list[float] | None
) -> float | None:
    if ours is None or theirs is None:
        return None
    pairs = zip(ours, theirs, strict=True) if isinstance(ours, list) else [(ours, theirs)]
    return max(abs(a / b - 1) for a, b in pairs)


def show(title: str, figures: dict, remark: str = "") -> None:
    more = {
        key: value
        for key, value in figures.items()
        if key not in ("seconds", "megabytes", "answer")
    }
    cost = "{seconds:8.2f} s{megabytes:7.0f} MB".format_map(figures)
    print(f"{title:34}{cost}  {remark} {more or ''}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(RACES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--python", type=Path, help="use this Python, and install nothing")
    options = parser.parse_args()
    if unknown := set(options.names) - set(RACES):
        parser.error(f"there is no race {unknown.pop()}; choose from {', '.join(RACES)}")
    python = options.python or install()
    agreed = [race(python, name, options.repeats) for name in options.names or RACES]
    sys.exit(not all(agreed))


if __name__ == "__main__":
    main()
