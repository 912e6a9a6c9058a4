"""Run inside a chapter's kernel, this makes each figure say if its axes have lost their data."""

import matplotlib.pyplot as plt
import numpy as np


def lost_data(figure):
    """Name each point outside the axes, and each curve of which less than a tenth is inside."""
    for ax in figure.axes:
        view = ax.viewLim.expanded(1.001, 1.001)
        for line in ax.lines:
            points = line.get_xydata()
            points = points[np.isfinite(points).all(axis=1)]
            if line.get_transform() == ax.transData and len(points):
                share = np.mean([view.contains(*point) for point in points])
                if share < (1 if line.get_linestyle() == "None" else 0.1):
                    yield f"{share:.0%} of {line.get_label()} is in {ax.get_title('left')!r}"


def watch():
    """Print a failed check for each such loss, before a figure is shown or saved."""

    def watched(finish):
        def call(*args, **kwargs):
            for loss in lost_data(plt.gcf()):
                print(f"no: the axes follow the data, since {loss}")
            return finish(*args, **kwargs)

        return call

    plt.switch_backend(plt.get_backend())  # This would replace show later.
    plt.show, plt.savefig = watched(plt.show), watched(plt.savefig)
