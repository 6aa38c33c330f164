package dev.latchkey.testing;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/** A loader that stays inside its call until the test lets it return or throw. */
public final class HeldLoader implements Function<Object, String> {
  private final CompletableFuture<Thread> entered = new CompletableFuture<>();
  private final CompletableFuture<String> outcome = new CompletableFuture<>();
  private final AtomicInteger calls = new AtomicInteger();

  @Override
  public String apply(Object key) {
    calls.incrementAndGet();
    entered.complete(Thread.currentThread());
    try {
      return outcome.get();
    } catch (InterruptedException e) {
      throw new CompletionException(e);
    } catch (ExecutionException e) {
      throw (RuntimeException) e.getCause();
    }
  }

  /** Waits for the first call, and returns its thread. */
  public Thread entered() {
    return Call.await(entered);
  }

  public void release(String value) {
    outcome.complete(value);
  }

  public void fail(RuntimeException failure) {
    outcome.completeExceptionally(failure);
  }

  public int calls() {
    return calls.get();
  }

  /** A loader for calls that must not load. */
  @SuppressWarnings({"TypeParameterUnusedInFormals", "DoNotCallSuggester"}) // It never returns.
  public static <T> T never(Object key) {
    throw new AssertionError("Loaded " + key);
  }
}
