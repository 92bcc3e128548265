"""Turning slanted edges into fine staircases, since extraction works on rectangles."""

import math

import klayout.db as kdb

_STEP_NM = 100


def rectilinear(polygon: kdb.Polygon) -> kdb.Polygon:
    """The polygon with only horizontal and vertical edges."""
    if polygon.is_rectilinear():
        return polygon
    stepped = kdb.Polygon(_stepped(list(polygon.each_point_hull())))
    for hole in range(polygon.holes()):
        stepped.insert_hole(_stepped(list(polygon.each_point_hole(hole))))
    stepped.compress(True)  # Two staircases that meet in a point leave a spike with no width.
    return stepped


def _stepped(points: list[kdb.Point]) -> list[kdb.Point]:
    """A ring of points with steps along each slanted edge. They straddle it, to keep the area."""
    stepped = []
    for start, end in zip(points, (*points[1:], points[0]), strict=True):
        stepped.append(start)
        dx, dy = end.x - start.x, end.y - start.y
        steps = math.ceil(min(abs(dx), abs(dy)) / _STEP_NM)
        for step in range(steps):
            x = start.x + round(dx * (step + 0.5) / steps)
            stepped.append(kdb.Point(x, start.y + round(dy * step / steps)))
            stepped.append(kdb.Point(x, start.y + round(dy * (step + 1) / steps)))
    return stepped
