package dev.latchkey.replay;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A sequence of requests, in four bytes for each, or eight with weights, and four for each key. */
final class Trace {
  /** What a request does. */
  enum Action {
    /** Looks the key up, and stores it on a miss. */
    GET,
    /** Stores the key. It is not a lookup. */
    PUT,
    /** Looks the key up, and has nothing to store on a miss. */
    PEEK
  }

  /** The time between two requests, where entries expire. */
  static final Duration STEP = Duration.ofMillis(10);

  private static final List<Action> ACTIONS = List.of(Action.values());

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
  private final Ints weights;
  private final Ints actions;
  private final boolean weighted;
  private final boolean onlyGets;
  private final long weightOfKeys;
  private final @Nullable Duration lifetime;

  private Trace(Builder builder) {
    name = builder.name;
    requests = builder.requests;
    length = builder.length;
    hashCodes = builder.numbers.hashCodes();
    distinctKeys = builder.numbers.count();
    weights = builder.weights;
    actions = builder.actions;
    weighted = builder.weighted;
    onlyGets = builder.onlyGets;
    weightOfKeys = builder.weightOfKeys;
    lifetime = builder.lifetime;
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

  int weight(int request) {
    return Math.max(1, weights.get(request));
  }

  Action action(int request) {
    return ACTIONS.get(actions.get(request));
  }

  /** Whether sizes are total weights, and not numbers of entries. */
  boolean isWeighted() {
    return weighted;
  }

  /** Returns the mean weight of the distinct keys, each as it was first requested. */
  double meanWeight() {
    return (double) weightOfKeys / distinctKeys;
  }

  /** Returns how long after being stored an entry expires. */
  Optional<Duration> lifetime() {
    return Optional.ofNullable(lifetime);
  }

  /** Whether every request is a GET of an entry that counts as one and never expires. */
  boolean isPlain() {
    return onlyGets && !weighted && lifetime == null;
  }

  static final class Builder {
    private final String name;
    private final Limits limits;
    private final KeyNumbers numbers = new KeyNumbers();
    private final Ints requests = new Ints();
    private final Ints weights = new Ints();
    private final Ints actions = new Ints();
    private int length;
    private boolean weighted;
    private boolean onlyGets = true;
    private long weightOfKeys;
    private @Nullable Duration lifetime;

    Builder(String name, Limits limits) {
      this.name = name;
      this.limits = limits;
    }

    Builder weighted(boolean weighted) {
      this.weighted = weighted;
      return this;
    }

    Builder expiringAfter(int requests) {
      lifetime = STEP.multipliedBy(requests);
      return this;
    }

    void add(String key) {
      add(key, 1);
    }

    void add(String key, int weight) {
      limits.checkRequests(name, length + 1);
      int known = numbers.count();
      if (weight != 1) {
        weights.set(length, weight);
      }
      requests.set(length++, numbers.numberOf(key));
      weightOfKeys += numbers.count() > known ? weight : 0;
    }

    void add(String key, Action action) {
      actions.set(length, ACTIONS.indexOf(action));
      onlyGets &= action == Action.GET;
      add(key);
    }

    Trace build() {
      return new Trace(this);
    }
  }
}
