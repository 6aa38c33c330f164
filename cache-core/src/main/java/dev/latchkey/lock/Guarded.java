package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A mutable value that can be reached only under its lock, inside a callback. Reads run together
 * and must change nothing; a write runs alone. A callback must not let the value escape.
 *
 * <p>An exception that leaves a write reaches its caller and <em>poisons</em> the value: waiting
 * and later callers get {@link PoisonedException} until {@link #recover} repairs it.
 *
 * <p>Callbacks may nest, as long as the inner call takes nothing from under the outer callback. So
 * {@link IllegalStateException} is thrown by a write or {@code recover} anywhere inside a read, and
 * by a {@code recover} that would replace the object that an outer callback is working on. Methods
 * without a {@link Wait} wait until interrupted.
 *
 * @param <T> the type of the value
 */
public final class Guarded<T> {
  private final UpgradableLock lock = new UpgradableLock();

  // Both are written under the write lock.
  private T value;
  private volatile @Nullable Throwable poison;

  /** Takes charge of a value, to which the caller should keep no reference. */
  public Guarded(T value) {
    this.value = requireNonNull(value, "value");
  }

  /** Returns what {@code reader} makes of the value. An exception from it poisons nothing. */
  public <R extends @Nullable Object> R read(Function<? super T, ? extends R> reader) {
    return read(reader, Wait.forever());
  }

  /** Like {@link #read(Function)}, or throws as {@link Wait} describes. */
  public <R extends @Nullable Object> R read(Function<? super T, ? extends R> reader, Wait wait) {
    requireNonNull(reader, "reader");
    try (Guard guard = lock.acquireRead(wait)) {
      checkNotPoisoned();
      return reader.apply(value);
    }
  }

  /** Changes the value. An exception from {@code change} poisons it. */
  public void write(Consumer<? super T> change) {
    write(change, Wait.forever());
  }

  /** Like {@link #write(Consumer)}, or throws as {@link Wait} describes. */
  public void write(Consumer<? super T> change, Wait wait) {
    change(withoutResult(change), null, wait);
  }

  /**
   * Changes the value. If {@code change} throws, {@code rollback} runs under the same lock, and the
   * value is poisoned only if that throws too. The caller gets the first exception.
   */
  public void write(Consumer<? super T> change, Consumer<? super T> rollback) {
    write(change, rollback, Wait.forever());
  }

  /** Like {@link #write(Consumer, Consumer)}, or throws as {@link Wait} describes. */
  public void write(Consumer<? super T> change, Consumer<? super T> rollback, Wait wait) {
    change(withoutResult(change), requireNonNull(rollback, "rollback"), wait);
  }

  /** Like {@link #write(Consumer)}, and returns the result of {@code change}. */
  public <R extends @Nullable Object> R writeAndGet(Function<? super T, ? extends R> change) {
    return writeAndGet(change, Wait.forever());
  }

  /** Like {@link #writeAndGet(Function)}, or throws as {@link Wait} describes. */
  public <R extends @Nullable Object> R writeAndGet(
      Function<? super T, ? extends R> change, Wait wait) {
    return change(requireNonNull(change, "change"), null, wait);
  }

  /** Returns whether a failed write has not been recovered from. */
  public boolean isPoisoned() {
    return poison != null;
  }

  /**
   * If the value is poisoned, replaces it with what {@code repair} returns, which may be the same
   * object mended. If {@code repair} throws, the value stays poisoned.
   *
   * @return false if it was not poisoned, so that {@code repair} did not run
   * @throws IllegalStateException if called inside another callback of this value, and {@code
   *     repair} returns a different object; the value stays poisoned
   */
  public boolean recover(UnaryOperator<T> repair) {
    return recover(repair, Wait.forever());
  }

  /** Like {@link #recover(UnaryOperator)}, or throws as {@link Wait} describes. */
  public boolean recover(UnaryOperator<T> repair, Wait wait) {
    requireNonNull(repair, "repair");
    try (Guard guard = acquireWrite(wait)) {
      Throwable cause = poison;
      if (cause == null) {
        return false;
      }
      try {
        value = repaired(repair);
      } catch (Throwable failure) {
        // A recover nested in the repair may have lifted the poison.
        poison = cause;
        throw failure;
      }
      poison = null;
      return true;
    }
  }

  private T repaired(UnaryOperator<T> repair) {
    T repaired = requireNonNull(repair.apply(value), "repair returned null instead of a value");
    if (repaired != value && lock.ownWriteHolds() > 1) {
      throw new IllegalStateException(
          "recover cannot replace the value inside a callback that is still working on the old one;"
              + " mend it in place, or recover after that callback");
    }
    return repaired;
  }

  private <R extends @Nullable Object> R change(
      Function<? super T, ? extends R> change, @Nullable Consumer<? super T> rollback, Wait wait) {
    try (Guard guard = acquireWrite(wait)) {
      checkNotPoisoned();
      try {
        return change.apply(value);
      } catch (Throwable failure) {
        // A nested write may have failed first, and is then the original cause.
        Throwable cause = poison == null ? failure : poison;
        if (rollback == null || !rollBack(rollback, failure)) {
          poison = cause;
        }
        throw failure;
      }
    }
  }

  private boolean rollBack(Consumer<? super T> rollback, Throwable failure) {
    // Lifts a nested write's poison, so that the rollback may itself call read and write.
    poison = null;
    try {
      rollback.accept(value);
      return true;
    } catch (Throwable second) {
      if (second != failure) {
        failure.addSuppressed(second);
      }
      return false;
    }
  }

  private Guard acquireWrite(Wait wait) {
    if (lock.isReading()) {
      throw new IllegalStateException(
          "A write inside a read would change the value under its reader, or deadlock;"
              + " do both inside one write");
    }
    return lock.acquireWrite(wait);
  }

  private void checkNotPoisoned() {
    Throwable cause = poison;
    if (cause != null) {
      throw new PoisonedException(cause);
    }
  }

  private static <T> Function<T, T> withoutResult(Consumer<? super T> change) {
    requireNonNull(change, "change");
    return value -> {
      change.accept(value);
      return value;
    };
  }
}
