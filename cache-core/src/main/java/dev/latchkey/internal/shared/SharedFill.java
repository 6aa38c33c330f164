package dev.latchkey.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Policy;
import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.tasks.Reaper;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A fill in a cache with a shared level. Its turn and its end can come in either order, on any
 * threads; whichever comes second gives the turn up.
 */
final class SharedFill<K, V> implements Policy.Fill<V> {
  private final SharedLoads<K, V> shared;
  private final K key;
  private final Fills<K, V>.Fill local;
  private final AtomicBoolean asked = new AtomicBoolean();

  /** Completed when the fill is stored, abandoned or collected. */
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  private final Reaper.Watch watch = Reaper.watch(this, completing(ended));
  private volatile @Nullable Turn<V> turn;

  SharedFill(SharedLoads<K, V> shared, K key, Fills<K, V>.Fill local) {
    this.shared = shared;
    this.key = key;
    this.local = local;
  }

  private static Runnable completing(CompletableFuture<Boolean> future) {
    return () -> future.complete(true);
  }

  @Override
  public @Nullable V lookUp() {
    try {
      return mayAsk() && !Thread.currentThread().isInterrupted()
          ? take(shared.ask(Map.of(key, shared.tooOld()), ended::isDone), Thread.currentThread())
          : null;
    } catch (CancellationException abandonedMeanwhile) {
      return null;
    }
  }

  @Override
  public CompletableFuture<@Nullable V> lookUpAsync() {
    if (!mayAsk()) {
      return CompletableFuture.completedFuture(null);
    }
    // The last stage is the caller's, whose cancelling must not keep a turn from being taken.
    return shared
        .askLater(Map.of(key, shared.tooOld()), ended::isDone)
        .<@Nullable V>thenApply(answers -> take(answers, null))
        .exceptionallyCompose(
            failure ->
                ended.isDone() && Failures.unwrap(failure) instanceof CancellationException
                    ? CompletableFuture.completedFuture(null)
                    : CompletableFuture.failedFuture(failure));
  }

  private boolean mayAsk() {
    return !asked.getAndSet(true) && !ended.isDone() && !shared.hasTurn(key);
  }

  private @Nullable V take(Map<K, Answer<V>> answers, @Nullable Thread owner) {
    Answer<V> answer = requireNonNull(answers.get(key), "the shared level gave no answer");
    if (answer instanceof Found<V> found) {
      end();
      local.store(found.value(), shared.originOf(found));
      return found.value();
    }
    Turn<V> given = (Turn<V>) answer;
    turn = given;
    if (owner != null) {
      shared.noteTurn(key, owner);
    }
    var unused = ended.thenRun(ending(shared, key, given, owner));
    return null;
  }

  /** Static, so that what the reaper holds does not hold the fill. */
  private static <K, V> Runnable ending(
      SharedLoads<K, V> shared, K key, Turn<V> turn, @Nullable Thread owner) {
    return () -> {
      turn.giveUp();
      if (owner != null) {
        shared.forgetTurn(key, owner);
      }
    };
  }

  @Override
  public boolean store(V value) {
    requireNonNull(value, "value");
    Turn<V> given = turn;
    if (given != null) {
      shared.hand(given, key, value);
    }
    end();
    return local.store(value, shared.originOfOwn());
  }

  @Override
  public void abandon() {
    end();
    local.abandon();
  }

  private void end() {
    if (watch.cancel(this)) {
      ended.complete(true);
    }
  }
}
