package dev.latchkey.simulation;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One way in which a run differs from the plainest: a blocking loader, the default executor, an
 * empty cache and a healthy source. Settings with the same dimension exclude each other.
 */
enum Setting {
  /** The loader returns a future that the source completes. */
  FUTURE_LOADER("loader"),
  /** The loader gives a blocking call to the executor that it is handed. */
  EXECUTOR_LOADER("loader"),
  BULK("bulk"),
  BATCHED_REFRESH("bulk"),

  /** The loader of a key needs another key, and gets it in this way. */
  NESTED_GET("nesting"),
  NESTED_JOIN("nesting"),
  NESTED_GET_ALL("nesting"),

  ROOMY_EXECUTOR("executor"),
  ONE_THREAD_EXECUTOR("executor"),
  DIRECT_EXECUTOR("executor"),
  REJECTING_EXECUTOR("executor"),

  FILLED("start"),
  DUE("start"),
  EXPIRED("start"),

  ASYNC_CACHE,
  READERS_WAIT,
  LOAD_TIMEOUT,
  STALE_IF_ERROR,
  BACKOFF,
  CLOSER,
  EVICTION_LISTENER,
  /** The cache holds one entry. */
  TINY,
  FAILING_SOURCE,
  /** A reload gives back the instance that it was given. */
  UNCHANGED_SOURCE,
  /** Callers may be interrupted, or cancel their futures. */
  IMPATIENT_CALLERS,
  /** Other actors may run after each reading of the clock. */
  PREEMPTION,
  /** The limits are two, and not one. */
  LIMITS_OF_TWO;

  private final String dimension;

  Setting() {
    dimension = name();
  }

  Setting(String dimension) {
    this.dimension = dimension;
  }

  /** Returns for each dimension one of its settings, or none. */
  static Set<Setting> random(Random random) {
    Set<Setting> chosen = EnumSet.noneOf(Setting.class);
    for (List<Setting> options : Dimensions.ALL) {
      int choice = random.nextInt(options.size() + 1);
      if (choice < options.size()) {
        chosen.add(options.get(choice));
      }
    }
    return chosen;
  }

  /** Returns a few combinations that between them have every pair of choices. */
  static List<Set<Setting>> everyPair(Random random) {
    int pairs = 0;
    for (int i = 0; i < Dimensions.ALL.size(); i++) {
      for (int j = 0; j < i; j++) {
        pairs += (Dimensions.ALL.get(i).size() + 1) * (Dimensions.ALL.get(j).size() + 1);
      }
    }
    Set<List<String>> covered = new HashSet<>();
    List<Set<Setting>> rows = new ArrayList<>();
    while (covered.size() < pairs) {
      Set<Setting> best =
          Stream.generate(() -> random(random))
              .limit(20)
              .min(Comparator.comparingLong(row -> pairs(row).filter(covered::contains).count()))
              .orElseThrow();
      if (covered.addAll(pairs(best).toList())) {
        rows.add(best);
      }
    }
    return rows;
  }

  private static Stream<List<String>> pairs(Set<Setting> row) {
    List<String> choices =
        Dimensions.ALL.stream()
            .map(options -> options.get(0) + ":" + options.stream().filter(row::contains).toList())
            .toList();
    return IntStream.range(0, choices.size())
        .boxed()
        .flatMap(i -> choices.stream().limit(i).map(other -> List.of(other, choices.get(i))));
  }

  private static final class Dimensions {
    static final List<List<Setting>> ALL =
        Stream.of(values())
            .map(one -> Stream.of(values()).filter(o -> o.dimension.equals(one.dimension)).toList())
            .distinct()
            .toList();
  }
}
