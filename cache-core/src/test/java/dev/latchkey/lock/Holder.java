package dev.latchkey.lock;

import dev.latchkey.testing.Call;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Another thread, which takes a lock and keeps it until this is closed. */
final class Holder implements AutoCloseable {
  static final String NAME = "the-holder";

  final Call<Object> call;
  private final CompletableFuture<Object> acquired = new CompletableFuture<>();
  private final CompletableFuture<Object> done = new CompletableFuture<>();

  private Holder(Supplier<Guard> lock) {
    call =
        Call.run(
            () -> {
              Thread.currentThread().setName(NAME);
              try (Guard guard = lock.get()) {
                acquired.complete(true);
                Call.await(done);
              }
            });
  }

  /** Returns once the other thread has the lock. */
  static Holder of(Supplier<Guard> lock) {
    return new Holder(lock).holding();
  }

  /** Returns once the other thread is parked, waiting for the lock. */
  static Holder queuedFor(Supplier<Guard> lock) {
    Holder holder = new Holder(lock);
    holder.call.blocked();
    if (holder.holds()) {
      throw new AssertionError("The lock was free");
    }
    return holder;
  }

  Holder holding() {
    Call.await(acquired);
    return this;
  }

  boolean holds() {
    return acquired.isDone();
  }

  @Override
  public void close() {
    done.complete(true);
    call.value();
  }
}
