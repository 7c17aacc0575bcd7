"""A longer fuzzing run: `PYTHONPATH=.:tests python tests/fuzz/long_run.py CPU_SECONDS FIRST_SEED OUT_DIR`.

The shortest model found for each kind of crash is written to OUT_DIR. It needs a Unix, for its limits.
"""

import random
import re
import resource
import signal
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from fuzz import mutations
from fuzz.verdict import verdict

CHANGES = [mutations.expression_changed] * 5 + [mutations.like_for_like, mutations.statement_changed] * 3
CHANGES += [mutations.token_changed, mutations.table_changed]
SLOW_SECONDS = 8


class TooSlow(BaseException):
    pass


def _stop(*_):
    raise TooSlow


def spoilt(pick, seeds):
    text = pick.choice(seeds)
    if "use " in text and pick.random() < 0.1:
        text = mutations.with_own_template(text, pick)
    for _ in range(pick.choice([1, 1, 1, 2, 3])):
        text = pick.choice(CHANGES)(text, pick)
    return mutations.bytes_changed(text, pick) if pick.random() < 0.03 else text


def main(seconds, seed, out, seeds):
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    signal.signal(signal.SIGPROF, _stop)
    (folder := out / "empty").mkdir(parents=True, exist_ok=True)
    counts = Counter()
    while time.process_time() < seconds:
        pick = random.Random(seed + counts.total())
        model = spoilt(pick, seeds)
        signal.setitimer(signal.ITIMER_PROF, SLOW_SECONDS)
        try:
            counts[verdict(model, folder, solve=pick.random() < 0.1)] += 1
        except (Exception, TooSlow) as crash:
            signal.setitimer(signal.ITIMER_PROF, 0)
            counts["CRASH"] += 1
            frames = traceback.extract_tb(crash.__traceback__)
            last = next((frame for frame in reversed(frames) if "mktdsl" in frame.filename), frames[-1])
            path = out / re.sub(
                r"\W", "_", f"{type(crash).__name__} {Path(last.filename).stem} {last.lineno}"
            )
            data = model if isinstance(model, bytes) else model.encode()
            if not path.exists() or len(data) < path.stat().st_size:
                path.write_bytes(data)
                path.with_suffix(".txt").write_text(traceback.format_exc(), encoding="utf-8")
        signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{counts.total():,} models:", dict(counts.most_common()))


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), mutations.seeds())
