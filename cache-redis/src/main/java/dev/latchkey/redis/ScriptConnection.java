package dev.latchkey.redis;

import static io.lettuce.core.ScriptOutputType.MULTI;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisCommandTimeoutException;
import io.lettuce.core.RedisNoScriptException;
import io.lettuce.core.api.async.RedisScriptingAsyncCommands;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeoutException;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One connection that runs {@link Script}s, with a timeout that does not depend on the client's
 * options. Any thread may call {@link #run}; one thread calls {@link #check} regularly.
 *
 * <pre>
 * ready     takes commands
 * stalled   a reply is overdue. It takes none until that comes, so none pile up and nobody waits.
 * broken    for good: it dropped, or stalled for too long. Its owner replaces it.
 * </pre>
 */
final class ScriptConnection {
  /** A server may close a connection that is idle for long, and a new one empties the level. */
  private static final long PING_INTERVAL = SECONDS.toNanos(15);

  private final CommandConnection connection;
  private final RedisScriptingAsyncCommands<byte[], byte[]> commands;
  private final LongSupplier clock;
  private final Set<Call> unanswered = ConcurrentHashMap.newKeySet();

  private volatile boolean stalled;
  private volatile boolean broken;

  /** Confined to the checking thread. */
  private long pingedAt;

  private static final class Call extends CompletableFuture<List<Object>> {
    final long sentAt;

    Call(long sentAt) {
      this.sentAt = sentAt;
    }
  }

  ScriptConnection(CommandConnection connection, LongSupplier clock) {
    this.connection = connection;
    this.commands = connection.async();
    this.clock = clock;
    this.pingedAt = clock.getAsLong();
  }

  boolean isReady() {
    return !stalled && !isBroken();
  }

  boolean isBroken() {
    return broken || connection.hasDropped();
  }

  Set<String> primaries() {
    return connection.primaries();
  }

  /** Returns the reply, which may come on Lettuce's I/O thread. Never blocks or throws. */
  CompletableFuture<List<Object>> run(Script script, byte[][] keys, byte[]... arguments) {
    return start(script, keys, arguments, false);
  }

  /**
   * As {@link #run}, but sends the script's text. Otherwise a server that does not have the script
   * yet refuses it, and later calls overtake its repetition.
   */
  CompletableFuture<List<Object>> runInOrder(Script script, byte[][] keys, byte[]... arguments) {
    return start(script, keys, arguments, true);
  }

  private Call start(Script script, byte[][] keys, byte[][] arguments, boolean whole) {
    var call = new Call(clock.getAsLong());
    unanswered.add(call);
    // Read after the add, as close() writes before it looks: one of us fails the call.
    if (isBroken()) {
      end(call, null, new IllegalStateException("The connection to Redis was lost"));
    } else {
      send(call, script, keys, arguments, whole);
    }
    return call;
  }

  private void send(Call call, Script script, byte[][] keys, byte[][] arguments, boolean whole) {
    try {
      var reply =
          whole
              ? commands.<List<Object>>eval(script.source, MULTI, keys, arguments)
              : commands.<List<Object>>evalsha(script.digest, MULTI, keys, arguments);
      var unused =
          reply.whenComplete(
              (items, failure) -> {
                if (failure instanceof RedisNoScriptException && !whole && !call.isDone()) {
                  send(call, script, keys, arguments, true);
                } else {
                  end(call, items, failure);
                }
              });
    } catch (Throwable t) {
      end(call, null, t);
    }
  }

  private void end(Call call, @Nullable List<Object> items, @Nullable Throwable failure) {
    unanswered.remove(call);
    if (failure == null) {
      call.complete(items);
      return;
    }
    if (spoilsConnection(failure)) {
      broken = true;
    }
    call.completeExceptionally(failure);
  }

  /** A server's refusal does not, and nor does the timeout that the application gave its client. */
  private static boolean spoilsConnection(Throwable failure) {
    return !(failure instanceof RedisCommandExecutionException
        || failure instanceof RedisCommandTimeoutException);
  }

  /** Fails the calls that have waited for {@code timeout}, and breaks at {@code patience}. */
  void check(long timeout, long patience) {
    long now = clock.getAsLong();
    long longest = 0;
    for (Call call : unanswered) {
      long waited = now - call.sentAt;
      longest = Math.max(longest, waited);
      if (waited >= timeout && !call.isDone()) {
        stalled = true; // First, so that its caller's next load does not wait again.
        call.completeExceptionally(new TimeoutException("Redis did not answer in time"));
      }
    }
    stalled = longest >= timeout;
    if (longest >= patience) {
      broken = true;
    }
    if (now - pingedAt >= PING_INTERVAL && isReady()) {
      pingedAt = now;
      var unused = connection.async().ping();
    }
  }

  /** Returns a future that ends with the calls made so far. */
  CompletableFuture<?> whenAnswered() {
    return CompletableFuture.allOf(unanswered.toArray(CompletableFuture<?>[]::new));
  }

  /** Fails what is unanswered, and returns a future of the closing. */
  CompletableFuture<Void> close() {
    broken = true;
    var failure = new IllegalStateException("The connection to Redis was lost");
    unanswered.forEach(call -> end(call, null, failure));
    return connection.closeAsync();
  }
}
