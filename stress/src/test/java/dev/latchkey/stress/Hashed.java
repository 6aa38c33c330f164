package dev.latchkey.stress;

/** A key with a hash code whose low bits are of the test's choice. It is not comparable. */
public record Hashed(int id, int hash) {
  @Override
  public boolean equals(Object other) {
    return other instanceof Hashed key && key.id == id;
  }

  /** Large, since Lincheck takes a small one for an identity hash, and replaces it with zero. */
  @Override
  public int hashCode() {
    return hash | (1 << 30);
  }

  @Override
  public String toString() {
    return Integer.toString(id);
  }
}
