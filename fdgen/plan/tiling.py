"""Whether compiled steps in a box can run ahead of one another along its second axis too."""

from fdgen.plan.stepping import StepPlan


def second_axis_reach(plan: StepPlan) -> int | None:
    """How far along the second axis a step reads; None unless tiles may be cut across it.

    Whole planes of a box are so large that few stay in the cache, so there a tile takes only some lines of each.
    """
    grid, tables = plan.scheme.grid, plan.scheme.space.tables
    if len(grid.space) < 3 or not plan.tile_reach or grid.space[1].axis.periodic:
        return None
    distances = [1]
    for row in plan.stages[0].stage.rows:
        here = grid.point_of(row.node)[1]
        for node in grid.nodes_in(tables.written_out(row.residual)):
            there = grid.point_of(node)[1]
            if there.side != here.side or (grid.level_of(node) == grid.level_of(row.node) and there != here):
                return None
            distances.append(abs(int(there.offset - here.offset)))
    return max(distances)
