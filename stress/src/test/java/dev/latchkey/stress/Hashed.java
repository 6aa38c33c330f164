package dev.latchkey.stress;

/** A key with a hash code whose low bits are of the test's choice. It is not comparable. */
public record Hashed(int id, int hash) {
  @Override
  public boolean equals(Object other) {
    return other instanceof Hashed key && key.id == id;
  }

  /** Negative, since Lincheck replaces with zero one that equals the identity hash. */
  @Override
  public int hashCode() {
    return hash | Integer.MIN_VALUE;
  }

  @Override
  public String toString() {
    return Integer.toString(id);
  }
}
