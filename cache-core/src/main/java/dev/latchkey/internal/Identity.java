package dev.latchkey.internal;

import org.jspecify.annotations.Nullable;

/** A map key that stands for one instance, whatever its class says of equality. */
public record Identity(Object instance) {
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Identity that && that.instance == instance;
  }

  @Override
  public int hashCode() {
    return System.identityHashCode(instance);
  }
}
