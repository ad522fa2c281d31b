"""Which columns hold the ends of the edges, for a user who has not named them."""

from collections.abc import Iterator
from itertools import pairwise

from bisper.messages import option
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision.other_tables import other_table_signs
from bisper.readers.tables.decision.shape import LISTS
from bisper.readers.tables.decision.weighing import Reading, Sign, Strength, use, weigh
from bisper.readers.tables.evidence import COLUMNS_SEARCHED, Ends, Evidence
from bisper.readers.tables.numbers import is_unix_time
from bisper.readers.tables.values import Values

_MANY_ROWS = 30


def guess_ends(table: Evidence, options: Options, notes: list[str], weight: int | None) -> Ends:
    if named := names.named_ends(table.names) or names.lettered_ends(table.names):
        ends, signs = named, list(_signs_against_names(table, named))
    elif len(usable := _usable_columns(table, weight)) < 3:
        ends, signs = (usable[0], usable[1]) if len(usable) == 2 else names.first_two(table.names), []
    else:
        ends, signs = (usable[0], usable[1]), list(_signs_in_values(table, usable))
        if options.format:  # The user has said that each row is an edge, so without a header it starts with one.
            doubt = Strength.EVEN if table.names else Strength.WEAK
            signs = [sign for sign in signs if sign.strength > Strength.WEAK]
            signs = [sign._replace(strength=doubt) if sign.strength is Strength.EVEN else sign for sign in signs]
    likeliest = next((sign.reading.ends for sign in signs if sign.strength > Strength.EVEN), ends)
    # What is no table of edges at all has no better pair of columns either.
    if others := list(other_table_signs(table, likeliest, options, are_named=bool(named))):
        ends, signs = likeliest, others
    return weigh(_nodes_in(table, ends), signs, notes).ends


def _nodes_in(table: Evidence, ends: Ends) -> Reading:
    source, target = map(table.shown, ends)
    return Reading(f"the nodes are in the columns {source} and {target}", use(source=source, target=target), ends=ends)


def _usable_columns(table: Evidence, weight: int | None) -> list[int]:
    """Return the columns that may hold nodes, as far as their names go."""
    usable = [at for at in range(min(table.width, COLUMNS_SEARCHED)) if at != weight and table.column(at).distinct]
    if not table.names or len(usable) < 3:
        return usable if table.width > 2 else []
    usable = usable[names.first_two([table.name(at) for at in usable])[0] :]
    others = [at for at in usable if not names.weight_kind(table.name(at))]
    is_third = others[:2] == usable[:2] and others[:3] != usable[:3]
    return others[:2] if is_third else others  # Weights come right after their ends.


def _signs_against_names(table: Evidence, ends: Ends) -> Iterator[Sign]:
    source, target = map(table.column, ends)
    rival = names.named_ends([name * (at not in ends) for at, name in enumerate(table.names)])
    if rival and names.plain(table.name(rival[0]))[:3] == names.plain(table.name(ends[0]))[:3]:
        one, other = map(table.column, rival)
        is_finer = len(one.distinct | other.distinct) > len(source.distinct | target.distinct)
        if names.plain(table.name(rival[0])).removesuffix("1") == names.plain(table.name(ends[0])):
            yield Sign(Strength.WEAK, "a second table stands beside the one that is read", _nodes_in(table, rival))
        elif is_finer and one.may_be_labels and other.may_be_labels:
            yield Sign(Strength.WEAK, "other columns tell more nodes apart", _nodes_in(table, rival))
    if len(table.names) == table.width - 1 and source.counts_rows and ends == (0, 1) and table.column(2).may_be_labels:
        yield Sign(Strength.WEAK, "the header lacks a name, perhaps for row numbers", _nodes_in(table, (1, 2)))


def _signs_in_values(table: Evidence, usable: list[int]) -> Iterator[Sign]:
    """The default is the first two columns. Among weak signs the first one counts, so the telling ones come first."""
    first, second, third = map(table.column, usable[:3])
    around, after = (usable[0], usable[2]), (usable[1], usable[2])
    are_apart = not first.shared_with(second)
    pairs = [around] * are_apart + list(pairwise(usable[1:]))
    overlaps = {pair: overlap for pair in pairs if (overlap := _label_overlap(table, pair))}
    rival = max(overlaps, key=overlaps.__getitem__, default=None)
    if are_apart and (rival in (around, None) or _is_relation(table, usable[1])):
        strength = _strength_of_relation(table, usable, bool(rival))
        yield Sign(strength, "the second column looks like a relation or a weight", _nodes_in(table, around))
    if rival and rival != around:
        strength = _strength_of_overlap(table, usable, rival, overlaps)
        yield Sign(strength, "two later columns share labels", _nodes_in(table, rival))
    yield Sign(_strength_of_ids(table, usable), "the first column may number the rows", _nodes_in(table, after))
    for pair in zip(usable[1:], usable[3:], strict=False) if are_apart and not rival else ():
        if not table.column(pair[0]).has_numbers and _label_overlap(table, pair) >= 0.5:
            yield Sign(Strength.EVEN, "two later columns share labels", _nodes_in(table, pair))
    if len(table.rows) < 2:
        return
    lists = table.lists
    if len(table.rows) > 2 and not table.names and first.never_repeats and lists.are_alike:
        is_possible = lists.are_mutual or (not third.is_numeric and lists.rest_among_front >= 0.5)
        yield Sign(Strength.WEAK if is_possible else Strength.NONE, "each row is read as one edge", LISTS)
    has_row_names = usable[0] > table.indent == 0 and not table.column(0).has_numbers and not table.name(0)
    if table.names and (are_apart or (has_row_names and third.is_numeric)):
        guess = f"the nodes are guessed to be under {table.shown(usable[0])!r} and {table.shown(usable[1])!r}"
        yield Sign(Strength.WEAK, guess, Reading("they are not", use(source=None) + " and " + option(target=None)))
    elif are_apart and third.may_be_labels and second.shared_with(third) >= 0.5 and not first.shared_with(third):
        yield Sign(
            Strength.WEAK, "the first two columns are read, but the next two share labels", _nodes_in(table, after)
        )


def _is_relation(table: Evidence, column: int) -> bool:
    return names.is_relation_name(table.name(column)) or all(map(names.is_relation, table.column(column).distinct))


def _strength_of_relation(table: Evidence, usable: list[int], do_ends_overlap: bool) -> Strength:
    """Weigh whether the second column stands between the two ends, where it shares no label with the first."""
    first, second, third = map(table.column, usable[:3])
    if _is_relation(table, usable[1]):
        return Strength.CERTAIN
    has_words = not second.is_numeric
    if do_ends_overlap:
        is_sure = not first.is_numeric or not second.may_be_labels or (has_words and len(second.distinct) == 1)
        return Strength.STRONG if is_sure else Strength.EVEN if has_words else Strength.NONE
    if table.names or not third.may_be_labels:
        return Strength.NONE
    if second.is_numeric and not second.may_be_labels and first.may_be_labels and first.is_numeric == third.is_numeric:
        return Strength.EVEN
    if first.is_numeric and third.is_numeric:
        return Strength.EVEN if second.has_only_words and not any(map(is_unix_time, third.distinct)) else Strength.NONE
    # A few words between two sides, such as drugs and proteins, are a relation.
    is_varied = len(third.distinct) > max(len(second.distinct), len(third.cells) // 4)
    is_possible = len(usable) == 3 and second.has_only_words and third.has_only_words and second.is_handful
    return Strength.EVEN if is_possible and is_varied and not first.counts_rows else Strength.NONE


def _strength_of_overlap(table: Evidence, usable: list[int], rival: Ends, overlaps: dict[Ends, float]) -> Strength:
    """Weigh whether two later columns that share labels are the ends."""
    first, second = map(table.column, usable[:2])
    own, overlap, are_next = first.shared_with(second), overlaps[rival], rival[0] == usable[1]
    if are_numbers := table.column(rival[0]).is_numeric:
        is_weight = not table.names and (table.width == 3 or not (own or second.is_numeric or second.is_handful))
        is_star = len(first.distinct) == 1 and Values(first.cells[:1] + second.cells).counts_rows
        if is_weight or is_star:
            return Strength.NONE
    if own:
        # Ids that count the rows share labels with any nodes that are numbered too, as in `id u v length`.
        has_loops, enough = first.equal_to(second) > 0.3, min(own, 0.5) if _has_lengths(table, rival[1] + 1) else own
        is_possible = first.counts_rows and (has_loops or (overlap >= enough and are_next))
        is_sure = is_possible and (has_loops or own <= 0.6 * overlap)
        is_possible &= bool(table.names) or first.cells[1:] != second.cells[:-1]  # This is a path or a ring.
    else:
        is_sure = (
            first.never_repeats and rival == min(overlaps) and (are_next or (second.never_repeats and not are_numbers))
        )
        is_possible = first.never_repeats or (overlap >= 0.5 and (are_next or not are_numbers))
    return Strength.STRONG if is_sure else Strength.EVEN if is_possible else Strength.NONE


def _strength_of_ids(table: Evidence, usable: list[int]) -> Strength:
    """Weigh whether the first column numbers the edges, where the next two need not share labels.

    They do not in a star, in a bipartite graph, or in the first rows of a large graph. The first two columns might also
    be a tree's children and parents, but then the third seldom has as many values as the second.
    """
    ids, one, other = map(table.column, usable[:3])
    are_alike = one.is_numeric == other.is_numeric and one.may_be_labels and other.may_be_labels
    if len(ids.cells) < 3 or not (ids.never_repeats and are_alike) or names.is_measure_name(table.name(usable[2])):
        return Strength.NONE
    is_counter, own = ids.counter is not None, ids.shared_with(one)
    if not one.is_numeric:
        is_possible = is_counter and not (ids.counter and one.cells[0].startswith(ids.counter)) and not own
    elif ids.counter:
        is_possible = bool(table.names)
    else:
        is_varied = not other.is_handful and (2 * len(other.distinct) >= len(one.distinct) or other.ascends)
        is_possible = (
            len(ids.cells) >= _MANY_ROWS and ids.ascends and is_varied and (own < 0.2 or not one.never_repeats)
        )
        is_possible &= bool(table.names or _has_lengths(table, usable[2] + 1))
        is_possible &= not any(map(is_unix_time, other.distinct))
    if own:
        is_thinkable = ids.counts_rows and ids.equal_to(one) > 0
    else:
        is_star = len(one.distinct) == 1 and ids.is_numeric == one.is_numeric
        is_thinkable = _label_overlap(table, (usable[1], usable[2])) >= 0.5 or (is_counter and not is_star)
    return Strength.EVEN if is_possible else Strength.WEAK if is_thinkable else Strength.NONE


def _has_lengths(table: Evidence, column: int) -> bool:
    values = table.column(column)
    return values.is_numeric and not any(map(is_unix_time, values.distinct))


def _label_overlap(table: Evidence, pair: Ends) -> float:
    """Score the overlap of two columns' labels. Numbers meet by chance, so they need more in common than words do."""
    one, other = map(table.column, pair)
    if not (one.may_be_labels and other.may_be_labels) or any(names.is_measure_name(table.name(at)) for at in pair):
        return 0
    if one.equal_to(other) > 0.3 or (one.is_handful and other.is_handful and len(one.cells) > 40):
        return 0  # These are two categories.
    overlap = one.shared_with(other)
    return overlap if overlap > 0.3 or not one.is_numeric else 0
