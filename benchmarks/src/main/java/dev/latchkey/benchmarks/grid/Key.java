package dev.latchkey.benchmarks.grid;

/** A key as a service makes one for each call, so a hit has to hash it and compare it. */
record Key(long tenant, long id) {
  /** Returns a new key. Keys are equal if their numbers are, and their hashes look random. */
  static Key of(long number) {
    return new Key(number & 0xFF, number * 0x9E3779B97F4A7C15L);
  }
}
