"""Steps of a plan that span several operators, and that often have a cheaper form."""

from collections.abc import Iterator

from sparklog.advice.cures.shapes import copies, python, shuffles
from sparklog.advice.cures.shapes.shape import Shape
from sparklog.advice.facts.queries import Query


def shapes_of(query: Query) -> Iterator[Shape]:
    for find in (*shuffles.FINDERS, *copies.FINDERS, *python.FINDERS):
        yield from find(query)
