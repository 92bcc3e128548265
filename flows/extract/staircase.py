"""Slanted edges as fine staircases, since the extractors work on rectangles."""

import klayout.db as kdb

_STEP_NM = 100


def rectilinear(polygon: kdb.Polygon) -> kdb.Polygon:
    if polygon.is_rectilinear():
        return polygon
    stepped = kdb.Polygon(_stepped(list(polygon.each_point_hull())))
    for hole in range(polygon.holes()):
        stepped.insert_hole(_stepped(list(polygon.each_point_hole(hole))))
    return stepped


def _stepped(points: list[kdb.Point]) -> list[kdb.Point]:
    """Each step straddles the true edge, which keeps the area."""
    result = []
    for start, end in zip(points, (*points[1:], points[0]), strict=True):
        result.append(start)
        dx, dy = end.x - start.x, end.y - start.y
        steps = -(-min(abs(dx), abs(dy)) // _STEP_NM)
        for step in range(steps):
            x = start.x + round(dx * (step + 0.5) / steps)
            result += (kdb.Point(x, start.y + round(dy * k / steps)) for k in (step, step + 1))
    return result
