package dev.latchkey.simulation;

/** A cached value, and its history. Moments are those of {@link Model#next}. */
final class Value {
  static final long NOT_YET = Long.MAX_VALUE;

  final int key;
  private final String name;

  /** When it was read from the source, unless it was simply written. */
  long readAt = NOT_YET;

  /** The call that wrote it, if one did. */
  Model.Call writer;

  /** The cache's clock when it was first seen there. */
  long storedBy = NOT_YET;

  /** Whether it is or was the result of a stored future, which is seen before it is stored. */
  boolean ofFuture;

  /** Whether the cache has been given it, and so owes a report. */
  boolean handedOver;

  long reportedAt = NOT_YET;
  int reports;
  int closes;

  Value(int key, String name) {
    this.key = key;
    this.name = name;
  }

  @Override
  public String toString() {
    return name;
  }
}
