"""Every figure of docs/benchmarks.md, one script after another. Run nothing else meanwhile."""

import shlex
import subprocess
import sys
from pathlib import Path

from common import DATA, parser

ROOT = Path(__file__).parents[1]
SECTIONS = {
    "batching": [
        "benchmarks/batching.py henn muter henn-matrix foodmart guo scattered batching-optima published",
        "benchmarks/batching.py policies year open",
        "benchmarks/routing.py --seeds 1",
    ],
    "re-slotting": [
        f"benchmarks/later_days.py '{DATA}/retail'",
        f"benchmarks/later_days.py '{DATA}/retail' --start abc",
        f"benchmarks/restocking.py '{DATA}/retail' --moves 200 all",
        f"benchmarks/restocking.py '{DATA}/retail' --moves 200 --restock 0.25",
        f"benchmarks/restocking.py '{DATA}/retail' --moves 1000 --restock 0.25 --aisle-share 0.06",
        f"benchmarks/later_days.py '{DATA}/tafeng'",
        f"benchmarks/later_days.py '{DATA}/tafeng' --start abc",
        "benchmarks/annealing.py",
        "benchmarks/reslotting.py real",
        "benchmarks/reslotting.py happychic",
        "benchmarks/reslotting.py generated",
        "benchmarks/reslotting.py measuring",
        "benchmarks/reslotting.py evaluate",
        "benchmarks/reslotting.py picking-lines",
        "benchmarks/real_sites.py practice",
        "benchmarks/real_sites.py footwear",
    ],
    "replay": [
        *(
            f"benchmarks/replay.py saving {history}{start}"
            for history in ("retail", "tafeng")
            for start in ("", " --start abc")
        ),
        "benchmarks/replay.py speed retail --start abc",
        "benchmarks/replay.py speed tafeng",
        "benchmarks/replay.py undone",
    ],
    "route-scorer": [
        "train/make_route_correction.py",
        "benchmarks/route_scorer.py estimate",
        "benchmarks/route_scorer.py ranking --checkpoint train/work/route.safetensors",
    ],
    "records": [
        "benchmarks/records.py layouts",
        "benchmarks/records.py layouts --published --large 8",
        "benchmarks/records.py scorers --method qap-sbi --every 8",
        "benchmarks/records.py scorers --every 16",
    ],
    "scoring": [
        *(f"benchmarks/scoring.py {part}" for part in ("speed", "matrices", "stream")),
        *(
            f"benchmarks/whole_warehouse.py {site} {part}"
            for site in ("retail", "tafeng")
            for part in ("qap", "route", "learned", "solve", "year")
        ),
        "benchmarks/machine.py",
    ],
    "ranking": [
        f"-m slaptorch experiment '{DATA}/L17_533' --sample 6",
        "benchmarks/label_noise.py",
        "train/make_checkpoint.py --out train/work/ranker.safetensors",
        "benchmarks/lambdamart.py",
        "benchmarks/losses.py rax",
        "benchmarks/losses.py compare",
        "benchmarks/selection.py",
        "benchmarks/learning.py slowest queues sbi --searches none approx-ndcg --seeds 1",
        "benchmarks/selection.py --large 6 --seeds 1",
    ],
    "scale": [
        "benchmarks/reslotting.py scale",
        "benchmarks/report.py",
        "benchmarks/scale.py",
        "benchmarks/reading.py",
        "benchmarks/busy.py",
        "benchmarks/startup.py",
    ],
}

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), metavar="SECTION")
    for command in (command for section in options.parse_args().only for command in SECTIONS[section]):
        print(f"## python {command}\n", flush=True)
        subprocess.run([sys.executable, *shlex.split(command)], cwd=ROOT, check=True)
