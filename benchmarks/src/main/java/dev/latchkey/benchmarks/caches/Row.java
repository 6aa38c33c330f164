package dev.latchkey.benchmarks.caches;

import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.jmh.Trial;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** Something that JMH measures on each contender; a constant of an enum. */
public interface Row {
  String name();

  /** The name in tables and for {@code --only}. */
  default String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  default boolean inShortForm() {
    return false;
  }

  boolean runsOn(Contender contender);

  Trial trial(Contender contender, int threads);

  /** Returns the rows that were asked for and that one of the contenders can run. */
  static <R extends Row> List<R> selected(
      R[] rows, JmhOptions options, List<Contender> contenders) {
    return selected(rows, options, contenders, /* withShortForm= */ true);
  }

  /** As the other {@code selected}, but the rows of the short form may be left out. */
  static <R extends Row> List<R> selected(
      R[] rows, JmhOptions options, List<Contender> contenders, boolean withShortForm) {
    return Arrays.stream(rows)
        .filter(row -> options.selects(row.label(), withShortForm && row.inShortForm()))
        .filter(row -> contenders.stream().anyMatch(row::runsOn))
        .toList();
  }
}
