package dev.latchkey.lock;

/** Thrown by a {@link Guarded} whose value may be half changed. The cause is what broke it. */
public final class PoisonedException extends IllegalStateException {
  private static final long serialVersionUID = 1L;

  PoisonedException(Throwable cause) {
    super(
        "A write failed with "
            + cause.getClass().getName()
            + " and may have left the value half changed; call recover() to repair it",
        cause);
  }
}
