"""Summarise `go test -json`; fail on a failure, and on any skip but Madagascar's."""
import json
import sys
from collections import Counter, defaultdict

# Madagascar is not packaged for Debian, so CI cannot supply it.
ALLOWED_SKIP = "set RSFROOT"


def main() -> int:
    output: defaultdict[tuple[str, str], str] = defaultdict(str)
    counts: Counter[str] = Counter()
    for line in sys.stdin:
        event = json.loads(line)
        action, test = event["Action"], event.get("Test", "")
        key = (event.get("Package", ""), test)
        if action == "build-output" or (action == "output" and not test):
            print(event["Output"], end="", flush=True)
        elif action == "output":
            output[key] += event["Output"]
        elif action == "fail" or (action == "skip" and test and ALLOWED_SKIP not in output[key]):
            print(output.pop(key, ""), end="", flush=True)
            counts["fail"] += 1
        elif action in ("pass", "skip") and test:
            output.pop(key, "")
            counts[action] += 1
    # What is left belongs to tests that never ended: a panic or a time-out.
    print("".join(output.values()), end="")
    print(f"{counts['pass']} passed, {counts['fail']} failed, {counts['skip']} skipped")
    return 1 if counts["fail"] or not counts["pass"] else 0


if __name__ == "__main__":
    sys.exit(main())
