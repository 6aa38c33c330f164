package dev.latchkey.internal.eviction;

/** Scatters hashes by a secret seed, so that nobody can aim different hashes at one bucket. */
record Mixer(int seed) {
  /** Returns 64 bits, each of which depends on all of the hash. The multipliers are SplitMix's. */
  long mix(int hash) {
    long bits = (hash + seed * 0x9E3779B97F4A7C15L) * 0xBF58476D1CE4E5B9L;
    bits = (bits ^ (bits >>> 32)) * 0x94D049BB133111EBL;
    return bits ^ (bits >>> 32);
  }
}
