"""Choose at most 6 of the 30 measurements in Wolberg, Street and Mangasarian's breast cancer data.

Each evaluation cross-validates a classifier, so they are few, and run four at a time. The score
of the best of many subsets flatters it, so some rows are kept aside for an honest one.

    python examples/feature_selection.py
    permswarm solve examples/feature_selection.py:problem --evaluations 200 --parallel 4
"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import permswarm

cancer = load_breast_cancer()
rows, rows_aside, labels, labels_aside = train_test_split(
    cancer.data, cancer.target, random_state=1
)
classifier = make_pipeline(StandardScaler(), LogisticRegression())


def log_loss(chosen: np.ndarray, rows: np.ndarray, labels: np.ndarray) -> float:
    if not chosen.any():
        return np.inf
    scores = cross_val_score(classifier, rows[:, chosen == 1], labels, scoring="neg_log_loss")
    return -scores.mean()


problem = permswarm.BinaryProblem(log_loss, 30, data=(rows, labels), max_selected=6, costly=True)

if __name__ == "__main__":
    result = permswarm.solve(problem, evaluations=120, parallel=4, seed=1)
    used = np.flatnonzero(result.solution)
    accuracy = classifier.fit(rows[:, used], labels).score(rows_aside[:, used], labels_aside)
    print(f"log loss {result.value:.3f} with {', '.join(cancer.feature_names[used])}")
    print(f"accuracy on the rows kept aside: {accuracy:.1%}")
