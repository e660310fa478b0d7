"""The method of lines, with a stiff integrator that chooses its own steps."""

from fdgen.discretise.time.scheme import TimeScheme

ADAPTIVE = TimeScheme(
    name="adaptive",
    aliases=("method-of-lines",),
    is_adaptive=True,
    order=None,
    title="The method of lines",
    heading="The method of lines",
)
