"""Stands in for Ray's dashboard agent, which a node must have alive for as long as it lives."""

import os
import time

if __name__ == "__main__":
    node = os.getppid()
    while os.getppid() == node:
        time.sleep(0.5)
