package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisNoScriptException;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.IntegerOutput;
import io.lettuce.core.output.NestedMultiOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * One connection that runs {@link Script}s, a bounded number and size at a time. Any thread may
 * send; one thread calls {@link #check} regularly. Scripts may overtake each other.
 *
 * <pre>
 * ready     loads may ask
 * slow      the {@link CircuitBreaker} has tripped
 * refusing  the server refuses writes, and so may hold values whose removal it refused
 * broken    for good: it dropped, or was silent for too long. Its owner replaces it.
 * </pre>
 *
 * <p>Only questions time out, by our clock and not by the client's options. Other scripts wait for
 * their reply or for the connection's end, so nothing is repeated while Redis may still be at it.
 */
final class ScriptConnection {
  /** Keeps a long round trip busy, and is some tens of milliseconds of work for Redis. */
  private static final int WINDOW_SCRIPTS = 256;

  private static final long WINDOW_BYTES = 4 << 20;

  private static final int TIMEOUTS_IN_A_BURST = 10;

  /** The backlog of values to store from which no new lookup starts, and so no new turn. */
  private static final long BACKLOG_BYTES = 64 << 20;

  /** About what a script that waits takes beside its keys and arguments. */
  private static final int BYTES_PER_CALL = 256;

  /** Also keeps a server from closing the connection as idle. */
  private static final long PROBE_INTERVAL = SECONDS.toNanos(1);

  private static final long PROBE_INTERVAL_UNTIL_READY = MILLISECONDS.toNanos(100);
  private static final long UNSENT = Long.MAX_VALUE;
  private static final ByteArrayCodec BYTES = ByteArrayCodec.INSTANCE;
  private static final Pattern WRITES_REFUSED = Pattern.compile("NOREPLICAS|MISCONF|READONLY");

  private final CommandConnection connection;
  private final byte[] probeKey;
  private final long timeout;
  private final LongSupplier clock;
  private final CircuitBreaker breaker;

  /** What loads wait for. */
  private final Window<Call> foreground;

  /** The ends of turns, which a bulk load sends by the thousand. */
  private final Window<Call> background;

  private final AtomicLong backgroundBytes = new AtomicLong();

  private volatile boolean refusing;
  private volatile boolean broken;

  // Confined to the checking thread.
  private @Nullable CompletableFuture<ProbeReply> probe;
  private long probedAt;

  private record ProbeReply(long at, boolean refused) {}

  /** What sets a script that a load waits for apart. */
  private record Question(long askedAt, long timeout, LongSupplier replyBytes) {}

  private static final class Call extends CompletableFuture<List<Object>> {
    final Script script;
    final byte[][] keys;
    final byte[][] arguments;
    final @Nullable Question question;

    volatile long sentAt = UNSENT;

    Call(Script script, byte[][] keys, byte[][] arguments, @Nullable Question question) {
      this.script = script;
      this.keys = keys;
      this.arguments = arguments;
      this.question = question;
    }

    boolean isQuestion() {
      return question != null;
    }

    boolean isReplyOverdue(long now) {
      return question != null && sentAt <= now - question.timeout;
    }

    /**
     * Returns whether it is a question that has waited too long to be sent. A server that answers
     * promptly gets longer, so that a burst is still shared.
     *
     * @param lag the age of the oldest script that is unanswered
     */
    boolean isSendingOverdue(long now, long lag) {
      return question != null
          && (now - question.askedAt) / (lag < question.timeout / 4 ? TIMEOUTS_IN_A_BURST : 1)
              >= question.timeout;
    }

    long bytes() {
      long bytes = question == null ? 0 : question.replyBytes.getAsLong();
      for (byte[] key : keys) {
        bytes += key.length;
      }
      for (byte[] argument : arguments) {
        bytes += argument.length;
      }
      return bytes;
    }
  }

  ScriptConnection(
      CommandConnection connection, byte[] probeKey, long timeout, LongSupplier clock) {
    this.connection = connection;
    this.probeKey = probeKey;
    this.timeout = timeout;
    this.clock = clock;
    this.breaker = new CircuitBreaker(timeout);
    this.probedAt = clock.getAsLong() - PROBE_INTERVAL;
    // Lettuce fails the commands that exceed the application's limit.
    int count = Math.max(1, Math.min(WINDOW_SCRIPTS, connection.requestQueueSize() / 4));
    this.foreground = new Window<>(count, WINDOW_BYTES, Call::bytes);
    this.background = new Window<>(count, WINDOW_BYTES, Call::bytes);
  }

  boolean isReady() {
    return !breaker.isTripped() && !refusing && !isBroken();
  }

  /** Returns whether values are being loaded faster than Redis takes them. */
  boolean isBacklogged() {
    return backgroundBytes.get() > BACKLOG_BYTES;
  }

  boolean isRefusing() {
    return refusing;
  }

  boolean isBroken() {
    return broken || connection.hasDropped();
  }

  Set<String> primaries() {
    return connection.primaries();
  }

  /**
   * Runs a script whose reply is of no use after the timeout, and then fails with a {@link
   * TimeoutException} if it was sent. Like the other ways to run one, this never blocks or throws,
   * and its future may complete on Lettuce's I/O thread.
   *
   * @param replyBytes guesses the size of the reply, when the script is about to be sent
   */
  CompletableFuture<List<Object>> ask(
      Script script, long timeout, LongSupplier replyBytes, byte[][] keys, byte[]... arguments) {
    var question = new Question(clock.getAsLong(), timeout, replyBytes);
    return start(foreground, new Call(script, keys, arguments, question));
  }

  CompletableFuture<List<Object>> run(Script script, byte[][] keys, byte[]... arguments) {
    return start(foreground, new Call(script, keys, arguments, null));
  }

  /** As {@link #run}, in a queue that delays no question. */
  CompletableFuture<List<Object>> runInBackground(
      Script script, byte[][] keys, byte[]... arguments) {
    var call = new Call(script, keys, arguments, null);
    long bytes = BYTES_PER_CALL + call.bytes();
    backgroundBytes.addAndGet(bytes);
    return start(background, call)
        .whenComplete((reply, failure) -> backgroundBytes.addAndGet(-bytes));
  }

  private Call start(Window<Call> window, Call call) {
    window.add(call);
    // Read after the add, as close() writes before it looks: one of us fails the call.
    if (isBroken()) {
      failAll(window.withdraw(any -> true), "The connection to Redis was lost");
    } else {
      sendWhatFits(window);
    }
    return call;
  }

  private void sendWhatFits(Window<Call> window) {
    for (Call call; !isBroken() && (call = window.next()) != null; ) {
      call.sentAt = clock.getAsLong();
      send(window, call, CommandType.EVALSHA, call.script.digest);
    }
  }

  private void send(Window<Call> window, Call call, CommandType type, String script) {
    var words = new CommandArgs<>(BYTES).add(script.getBytes(US_ASCII)).add(call.keys.length);
    words.addKeys(call.keys).addValues(call.arguments);
    var unused =
        connection
            .send(type, new NestedMultiOutput<>(BYTES), words)
            .whenComplete(
                (items, failure) -> {
                  if (failure instanceof RedisNoScriptException
                      && type == CommandType.EVALSHA
                      && !call.isDone()) {
                    send(window, call, CommandType.EVAL, call.script.source);
                  } else {
                    end(window, call, items, failure);
                  }
                });
  }

  private void end(
      Window<Call> window, Call call, @Nullable List<Object> items, @Nullable Throwable failure) {
    if (failure == null) {
      call.complete(items);
    } else {
      if (noteFailure(failure) && call.isQuestion()) {
        refusing = true;
      }
      call.completeExceptionally(failure);
    }
    window.finish(call);
    sendWhatFits(window);
  }

  /** Breaks the connection unless the server has answered. Returns whether it refuses writes. */
  private boolean noteFailure(Throwable failure) {
    if (failure instanceof RedisCommandExecutionException) {
      return WRITES_REFUSED.matcher(String.valueOf(failure.getMessage())).find();
    }
    broken = true;
    return false;
  }

  /**
   * Fails the questions that have timed out, and breaks once any reply has taken {@code patience}.
   *
   * @param onWritable runs when a server that refused writes accepts them, before loads ask again
   */
  void check(long patience, Runnable onWritable) {
    long now = clock.getAsLong();
    if (probe != null && probe.isDone()) {
      takeProbe(probe.join(), onWritable);
    }
    List<Call> questions = foreground.inFlight();
    long oldest = probe == null ? now : probedAt;
    for (List<Call> calls : List.of(questions, background.inFlight())) {
      for (Call call : calls) {
        oldest = Math.min(oldest, call.sentAt);
      }
    }
    if (now - oldest >= timeout) {
      breaker.onLate(now); // First, so that a caller's next load does not wait again.
    }
    for (Call call : questions) {
      if (call.isReplyOverdue(now) && !call.isDone()) {
        call.completeExceptionally(new TimeoutException("Redis did not answer in time"));
      }
    }
    if (now - oldest >= patience) {
      broken = true;
    }
    boolean slow = breaker.isTripped();
    long lag = now - oldest;
    failAll(
        foreground.withdraw(call -> slow ? call.isQuestion() : call.isSendingOverdue(now, lag)),
        "Redis is slow");
    long interval = isReady() ? PROBE_INTERVAL : Math.min(timeout, PROBE_INTERVAL_UNTIL_READY);
    if (probe == null && now - probedAt >= interval) {
      probedAt = now;
      probe = sendProbe();
    }
  }

  /** Deleting a key that never exists changes nothing, but is refused as any write would be. */
  private CompletableFuture<ProbeReply> sendProbe() {
    return connection
        .send(
            CommandType.DEL, new IntegerOutput<>(BYTES), new CommandArgs<>(BYTES).addKey(probeKey))
        .handle(
            (count, failure) ->
                new ProbeReply(clock.getAsLong(), failure != null && noteFailure(failure)));
  }

  private void takeProbe(ProbeReply reply, Runnable onWritable) {
    probe = null;
    if (reply.refused) {
      refusing = true;
    } else if (refusing && !isBroken()) {
      onWritable.run();
      refusing = false;
    }
    breaker.onProbe(probedAt, reply.at);
  }

  /** Returns a future that ends with the calls made so far. */
  CompletableFuture<?> whenAnswered() {
    List<Call> calls = foreground.all();
    calls.addAll(background.all());
    return CompletableFuture.allOf(calls.toArray(CompletableFuture<?>[]::new));
  }

  /** Fails what is unanswered, and returns a future of the closing. */
  CompletableFuture<Void> close() {
    broken = true;
    for (Window<Call> window : List.of(foreground, background)) {
      failAll(window.withdraw(any -> true), "The connection to Redis was lost");
      failAll(window.inFlight(), "The connection to Redis was lost");
    }
    return connection.closeAsync();
  }

  private static void failAll(List<Call> calls, String reason) {
    if (!calls.isEmpty()) {
      var failure = new IllegalStateException(reason);
      calls.forEach(call -> call.completeExceptionally(failure));
    }
  }
}
