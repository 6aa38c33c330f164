package dev.latchkey.benchmarks.keys;

import java.util.Locale;
import java.util.UUID;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The kinds of key that {@code --keys} chooses from. */
public enum KeyType {
  SCATTERED("scattered Integer keys"),
  CONSECUTIVE("consecutive Integer keys"),
  LONGS("scattered Long keys"),
  STRINGS("String keys"),
  /** A lookup has to compare characters, since it does not hold the stored object. */
  COPIED_STRINGS("String keys, asked for by equal copies"),
  UUIDS("UUID keys"),
  RECORDS("record keys of two fields");

  private record Order(int customer, long number) {}

  private final String description;

  KeyType(String description) {
    this.description = description;
  }

  public String description() {
    return description;
  }

  /** Returns distinct keys. Each call starts with keys equal to those of any other. */
  public Object[] make(int count) {
    return switch (this) {
      case SCATTERED -> Keys.scattered(count);
      case CONSECUTIVE -> Keys.ids(count);
      case STRINGS, COPIED_STRINGS -> Keys.strings(count);
      case LONGS -> make(count, KeyType::wide);
      case UUIDS -> make(count, rank -> new UUID(wide(rank), wide(~rank)));
      case RECORDS -> make(count, rank -> new Order(rank % 1_000, wide(rank)));
    };
  }

  private static Object[] make(int count, IntFunction<Object> key) {
    return IntStream.range(0, count).mapToObj(key).toArray();
  }

  private static long wide(int rank) {
    return Keys.scramble(rank) * 0x9E3779B97F4A7C15L;
  }

  /** Returns the name for {@code --keys}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
