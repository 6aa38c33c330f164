package dev.latchkey.benchmarks.replay;

/** A sequence of requests, in four bytes for each and four for each distinct key. */
final class Trace {
  /**
   * Stands in for a key's text. It has the text's hash code, so tables and frequency sketches meet
   * the collisions that they would meet in production.
   */
  record Key(int number, int textHash) implements Comparable<Key> {
    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && key.number == number;
    }

    @Override
    public int hashCode() {
      return textHash;
    }

    @Override
    public int compareTo(Key other) {
      return Integer.compare(number, other.number);
    }
  }

  private final String name;
  private final Ints requests;
  private final int length;
  private final Ints hashCodes;
  private final int distinctKeys;

  private Trace(Builder builder) {
    name = builder.name;
    requests = builder.requests;
    length = builder.length;
    hashCodes = builder.numbers.hashCodes();
    distinctKeys = builder.numbers.count();
  }

  String name() {
    return name;
  }

  int length() {
    return length;
  }

  int distinctKeys() {
    return distinctKeys;
  }

  /** Returns the number of the key of a request; keys are numbered from zero. */
  int number(int request) {
    return requests.get(request);
  }

  Key key(int request) {
    int number = number(request);
    return new Key(number, hashCodes.get(number));
  }

  static final class Builder {
    private final String name;
    private final Limits limits;
    private final KeyNumbers numbers = new KeyNumbers();
    private final Ints requests = new Ints();
    private int length;

    Builder(String name, Limits limits) {
      this.name = name;
      this.limits = limits;
    }

    void add(String key) {
      limits.checkRequests(name, length + 1);
      requests.set(length++, numbers.numberOf(key));
    }

    Trace build() {
      return new Trace(this);
    }
  }
}
